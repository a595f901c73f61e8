"""Any way of writing a mesh gives that mesh, and any damage to its file gives a message."""

import re
from contextlib import suppress

import meshio
import numpy as np
import pytest
from geometry.measures import places, volume
from geometry.meshing import BRICK, NAMED, PLATE, WET, geo, meshed, on_mesh
from geometry.samples import NEPER, exodus
from support import SILICON

from lithiax import InputError
from lithiax.geometry import make_grid


def seeds(count, always):
    return [pytest.param(n, marks=[pytest.mark.thorough] * (n >= always)) for n in range(count)]


def random_deck(rng):
    """A rectangle of cells in an instance, and its corners as complex numbers: the top is last."""
    (across, up), (width, height) = rng.integers(2, 6, 2), rng.uniform(5, 50, 2)
    origin, shift, (tilt, turn) = *rng.uniform(-99, 99, (2, 2)), rng.uniform(-180, 180, 2)
    row = int(rng.choice([10, 100, 1000]))
    top = 1 + up * row

    def real(x):
        return rng.choice([repr(float(x)), f"{x:.15E}".replace("E", rng.choice(["D", "e", ""]))])

    def line(*numbers):
        return ", ".join(real(x) if isinstance(x, float) else str(x) for x in numbers)

    ahead = origin + np.array([np.cos(np.radians(tilt)), np.sin(np.radians(tilt))])
    lines = ["*Parameter", f"half = {width / 2}", "w = 2 * half", "*Part, name=P", "*System"]
    lines += [line(*origin, 0, *ahead, 0), "*Node", "1, 0., 0.", f"{1 + across}, <w>"]
    lines += ["*Ngen, nset=low", line(1, 1 + across)]
    if rng.random() < 0.5:
        lines += ["*Node", line(top, 0.0, height), line(top + across, width, height)]
        lines += ["*Ngen, nset=high", line(top, top + across)]
    else:
        rise = 1j * height * np.exp(1j * np.radians(tilt))
        lines += ["*System", f"*Ncopy, old set=low, new set=high, change number={top - 1}, shift"]
        lines += [line(rise.real, rise.imag)]
    lines += [f"*Nfill, bias={rng.uniform(0.6, 1.5)}", line("low", "high", up, row)]
    lines += ["*Element, type=CPE4", line(1, 1, 2, row + 2, row + 1), "*Elgen, elset=silicon"]
    lines += [line(1, across, 1, 1, up, row, row), "*End Part", "*Assembly, name=Assembly"]
    lines += ["*Instance, name=A, part=P", line(*shift, 0), line(0, 0, 0, 0, 0, 1, turn)]
    lines += ["*End Instance", "*Elset, elset=lid, instance=A, generate"]
    lines += [line(top - row, top - row + across - 1), "*Surface, name=surface", "lid, S3"]

    def typed(text):
        text = text if "half" in text or "<" in text else rng.choice([text, text.upper()])
        if text.startswith("*") and rng.random() < 0.3:
            text = text.replace(",", ",\n")
        return " " * rng.integers(3) + text + rng.choice(["", "", "\n** aside", "\n"])

    corners = np.array([0, width, 1j * height, width + 1j * height]) * np.exp(1j * np.radians(tilt))
    corners = (corners + (origin + shift) @ [1, 1j]) * np.exp(1j * np.radians(turn))
    return "\n".join(map(typed, [*lines, "*End Assembly"])), corners


@pytest.mark.parametrize("seed", seeds(200, always=5))
def test_a_random_deck_gives_its_rectangle(tmp_path, seed):
    text, (a, b, c, d) = random_deck(np.random.default_rng(seed))
    grid = make_grid(on_mesh(geo(tmp_path, text, "job.inp"), ["silicon"]))
    assert volume(grid, "silicon") == pytest.approx(abs(b - a) * abs(c - a))
    wet = places(grid, "surface") @ [1, 1j]
    np.testing.assert_allclose(sorted((wet - c) / (d - c)), np.linspace(0, 1, len(wet)), atol=1e-8)


TIED = """*Heading\n*User Element, type=U1, nodes=4, coordinates=2\n1, 2\n*Part, name=P
*Node, nset=all\n1, 5, 0\n2, 9, 0\n5, 0, 0\n4, 0, 5\n*Ngen, line=C\n1, 4, 3, 5
*Node, system=C\n3, 9, 90
*Nmap, nset=all, type=SCALE\n0, 0, 0\n1, 1, 1\n*Element, type=U1, elset=silicon\n1, 1, 2, 3, 4
*Element, type=CPE4, elset=over\n2, 1, 2, 3, 4\n*Surface, name=a\nover, S1\n*Surface, name=b\n2, S3
*Solid Section, elset=over, material=M\n*End Part\n*Assembly, name=Assembly
*Instance, name=A, part=P\n*End Instance\n*Instance, name=B, part=P\n0, 0, 0\n0, 0, 0, 0, 0, 1, 90
*End Instance\n*Tie, name=T\nB.a, A.b\n*MPC\nTIE, A.3, B.2\n*Nset, nset=n, elset=B.silicon
*Surface, name=surface, combine=UNION\nA.a, B.b\n*End Assembly\n*Imperfection\nA.2, 1, 0, 0"""


def sample(kind, folder, rng):
    """A sound problem, and the file of it that is to be damaged."""
    if kind in ("generated.inp", "tied.inp", "neper.msh"):
        text = {"tied.inp": TIED, "neper.msh": NEPER}.get(kind) or random_deck(rng)[0]
        path = geo(folder, text, kind)
    elif kind == "exodus":
        points, cells = np.indices((2, 2)).reshape(2, -1).T, [[1, 3, 4], [1, 4, 2]]
        path = exodus(folder, points, {"silicon": ("TRI3", cells)}, {"surface": ([1], [2])})
    elif kind == "facets":
        mesh = meshio.read(meshed(folder, PLATE + NAMED, MshFileVersion=2.2), "gmsh")
        lines, path = mesh.cells_dict["line"], folder / "facets.xdmf"
        tags = {"f": [np.ones(len(lines), dtype=int)]}
        meshio.Mesh(mesh.points, [("line", lines)], cell_data=tags).write(path, data_format="XML")
        regions, keys = dict.fromkeys(("oxide", "silicon"), SILICON), {"facets": str(path)}
        return on_mesh(folder / "shape.msh", regions, {"1": WET["surface"]}, keys), path
    else:
        path = meshed(folder, BRICK.split("Physical")[0] + "Mesh.MeshSizeMin = 20;", kind)
    return on_mesh(path, ["silicon"]), path


def damaged(raw, rng):
    """Cut short, or with a line, a word or a byte lost, repeated or changed."""
    how = rng.integers(6)
    if how == 0:
        return raw[: rng.integers(1, len(raw))]
    if how == 1 or b"\0" in raw:
        at = rng.integers(len(raw))
        return raw[:at] + rng.bytes(1) + raw[at + 1 :]
    if how == 2:
        lines = raw.split(b"\n")
        at = rng.integers(len(lines))
        return b"\n".join([*lines[:at], *lines[at : at + 1] * rng.choice([0, 2]), *lines[at + 1 :]])
    words = [*re.finditer(rb"[\w.+-]+", raw)]
    word, other = (words[n] for n in rng.integers(len(words), size=2))
    odd = [b"", b"0", b"-1", b"3", b"nan", b"1e308", b"999999999", b"9" * 30, b"x", other[0]]
    return raw[: word.start()] + odd[rng.integers(len(odd))] + raw[word.end() :]


TRIES = {"generated.inp": 60, "tied.inp": 60, "exodus": 60, "facets": 2}
TRIES |= dict.fromkeys(("neper.msh", "solid.step", "surface.stl"), 2)
"""For each seed. Gmsh takes a second to start."""


@pytest.mark.parametrize("kind", TRIES)
@pytest.mark.parametrize("seed", seeds(20, always=1))
def test_a_damaged_file_gives_a_sound_mesh_or_a_message(tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    problem, path = sample(kind, tmp_path, rng)
    make_grid(problem)
    whole = path.read_bytes()
    for _ in range(TRIES[kind]):
        path.write_bytes(damaged(whole, rng))
        with suppress(InputError):
            grid = make_grid(problem)
            assert np.isfinite(grid.points).all() and 0 < grid.length < np.inf
