"""Check what import-linter cannot: that the framework names nothing that a feature declares.

The drivers, the simulation, the model and the code that stores and resumes runs may name no
feature's key, unknown, internal variable or column. The geometry and the solvers may read no
feature's table of the problem file. No code may pick a module out of a model, and no two
classes may have one name.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

from lithiax.problem.features import features

PACKAGE = Path(__file__).resolve().parents[1] / "src" / "lithiax"
FRAMEWORK = ("drivers", "running", "simulation.py", "model/model.py", "model/storage.py")
DECLARATIONS = ("unknown", "variable", "nodal", "column")
SHARED = {"soc", "c_rate", "voltage_V", "side_reaction_loss", "state"}
"""What a protocol prescribes or adds up, and a word that the checkpoint's header uses too."""


def nodes(*places: str) -> Iterator[tuple[Path, ast.AST]]:
    for place in (PACKAGE / name for name in places):
        for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_text())))


def declared() -> set[str]:
    """The names that features give in declarations, and those of their columns with a unit."""
    names = set()
    for _, node in nodes("physics"):
        match node:
            case ast.Call(
                func=ast.Attribute(attr=call) | ast.Name(id=call),
                args=[ast.Constant(value=str(name)), *_],
            ) if call in DECLARATIONS:
                names.add(name)
            case ast.Constant(value=str(name)) if name.isidentifier() and name.endswith(
                ("_m", "_Pa", "_m2", "_m3", "_fraction")
            ):
                names.add(name)
    return names - SHARED - {"lithium_mol_per_m3"}


def faults() -> Iterator[str]:
    names = declared()
    keys = {key for feature in features() for key in (*feature.keys, *feature.region_keys)}
    for path, node in nodes(*FRAMEWORK):
        match node:
            case ast.Constant(value=str(name)) if name in names:
                yield f"{path}:{node.lineno}: names {name!r}, which belongs to a feature"
            case ast.Attribute(attr=name) if name in keys:
                yield f"{path}:{node.lineno}: reads the key {name!r} of a feature"
    tables = {key for feature in features() for key in feature.keys}
    for path, node in nodes("geometry", "fem", "solvers", "model"):
        match node:
            case ast.Attribute(attr=name) if name in tables:
                yield f"{path}:{node.lineno}: reads the key {name!r} of a feature"
    for path, node in nodes("physics", "drivers", "running", "studies"):
        match node:
            case ast.Subscript(value=ast.Attribute(attr="modules")):
                yield f"{path}:{node.lineno}: looks up a module. Ask for a named quantity"
    homes: dict[str, Path] = {}
    for path, node in nodes("."):
        if isinstance(node, ast.ClassDef) and homes.setdefault(node.name, path) != path:
            yield f"{path}:{node.lineno}: {node.name} is also a class in {homes[node.name]}"


if __name__ == "__main__":
    found = list(faults())
    print(*found, f"{len(found)} breaches of the seam", sep="\n")
    sys.exit(bool(found))
