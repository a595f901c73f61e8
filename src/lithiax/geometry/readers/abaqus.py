"""Abaqus input: nodes, solid elements, sets and surfaces.

meshio's reader knows few of the axisymmetric and plane elements, and no surfaces.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lithiax.errors import InputError
from lithiax.geometry.limits import MOST_UNKNOWNS
from lithiax.geometry.source import Block, Source

type Card = tuple[str, dict[str, str], list[list[str]]]
"""A keyword, its options, and its lines of data."""

FAMILIES = {
    r"D?C3D(\d+)": {4: "tetrahedron", 10: "tetrahedron", 6: "prism", 15: "prism", 5: "pyramid"}
    | dict.fromkeys((8, 20, 27), "hexahedron"),
    r"(?:D?CAX|CGAX|CPEG?|CPS|DC2D|M3D|R3D|SFM3D|STRI|S)(\d)": dict.fromkeys((3, 6), "triangle")
    | dict.fromkeys((4, 8, 9), "quadrilateral"),
    r"(?:T[23]D|R2D|RAX)(\d)": {2: "interval", 3: "interval"},
    r"B[23]([12])": {1: "interval", 2: "interval"},
}
"""The number in an element's name is its count of nodes; a beam's is its order."""
FACES = {
    "triangle": ("interval", [[0, 1], [1, 2], [2, 0]]),
    "quadrilateral": ("interval", [[0, 1], [1, 2], [2, 3], [3, 0]]),
    "tetrahedron": ("triangle", [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
    "hexahedron": (
        "quadrilateral",
        [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]],
    ),
}
"""The corners of the faces S1, S2, ..."""
MOST_INCLUDES = 100


def read(path: Path) -> Source:
    deck = _Deck()
    for keyword, options, rows in _cards(path):
        try:
            deck.take(keyword, options, rows)
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, OverflowError) as error:
            raise InputError(f"*{keyword} is truncated or damaged ({error}).") from error
    return deck.source()


def _lines(path: Path, opened: list[Path]) -> Iterator[str]:
    opened.append(path)
    if len(opened) > MOST_INCLUDES or not path.is_file():
        raise InputError(f"{path} is missing, or is included again and again.")
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for line in map(str.strip, file):
            if included := re.match(r"\*include\s*,\s*input\s*=\s*\"?([^\",]+)", line, re.I):
                yield from _lines(path.parent / included[1], opened)
            elif line and not line.startswith("**"):
                yield line


def _cards(path: Path) -> Iterator[Card]:
    card: Card = ("", {}, [])
    for line in _lines(path, []):
        words = [word.strip().strip('"') for word in line.rstrip(",").split(",")]
        if line.startswith("*"):
            yield card
            pairs = (word.partition("=") for word in words[1:])
            options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            card = (words[0][1:].strip().upper(), options, [])
        else:
            card[2].append(words)
    yield card


class _Deck:
    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.elements: list[tuple[str, np.ndarray]] = []
        """A shape, and rows of an element's number and its nodes' numbers."""
        self.sets: dict[str, dict[str, list[int]]] = {
            k: defaultdict(list) for k in ("NSET", "ELSET")
        }
        self.faces: list[tuple[str, list[int], int]] = []
        self.spelling: dict[str, str] = {}
        """Abaqus ignores case: a name is spelt as it first was."""
        self.instances = 0

    def take(self, keyword: str, options: dict[str, str], rows: list[list[str]]) -> None:
        if keyword == "NODE":
            new = {int(r[0]): [*(float(x or 0) for x in r[1:4]), 0.0, 0.0][:3] for r in rows}
            self._one_part(not new.keys() & self.nodes.keys())
            self.nodes |= new
            self._extend("NSET", options, list(new))
        elif keyword == "ELEMENT":
            shape, count = _kind(options["TYPE"].upper())
            numbers = np.array([int(word) for row in rows for word in row], dtype=np.int64)
            if len(numbers) % (count + 1):
                raise ValueError(f"an element has fewer than {count} nodes")
            self.elements.append((shape, numbers.reshape(-1, count + 1)))
            self._extend("ELSET", options, numbers[:: count + 1].tolist())
        elif keyword in self.sets and "GENERATE" in options:
            for first, last, step, *_ in ([*map(int, row), 1] for row in rows):
                if (last - first) > step * MOST_UNKNOWNS:
                    raise ValueError(f"{first} to {last} is too long a range")
                self._extend(keyword, options, list(range(first, last + 1, step)))
        elif keyword in self.sets:
            members = [n for row in rows for word in row for n in self._members(keyword, word)]
            self._extend(keyword, options, members)
        elif keyword == "SURFACE":
            self._surface(self._name(options["NAME"]), options.get("TYPE", "ELEMENT"), rows)
        elif keyword == "INSTANCE":
            self.instances += 1
            self._one_part(self.instances == 1 and not any(float(x) for r in rows for x in r))

    def source(self) -> Source:
        numbers = np.array(sorted(self.nodes), dtype=np.int64)

        def rows(nodes: np.ndarray) -> np.ndarray:
            if (absent := nodes[~np.isin(nodes, numbers)]).size:
                raise InputError(f"node {absent[0]} is used but not given: is the file truncated?")
            return np.searchsorted(numbers, nodes)

        blocks = []
        for shape, table in self.elements:
            own, nodes = table[:, 0], rows(table[:, 1:])
            if shape == "interval" and nodes.shape[1] == 3:
                nodes = _ends(nodes, numbers, self.nodes)
            blocks.append(Block(shape, nodes))
            for name, members in self.sets["ELSET"].items():
                if not name.startswith("_"):  # Abaqus/CAE's own, behind its surfaces
                    blocks.append(Block(shape, nodes[np.isin(own, members)], (name,)))
            for name, members, face in self.faces:
                if shape in FACES and face < len(FACES[shape][1]):
                    corners = nodes[np.isin(own, members)][:, FACES[shape][1][face]]
                    blocks.append(Block(FACES[shape][0], corners, (name,)))
        for name, members in self.sets["NSET"].items():
            blocks.append(Block("point", rows(np.array(members, dtype=int))[:, None], (name,)))
        points = np.array([self.nodes[number] for number in numbers]).reshape(-1, 3)
        return Source(points, [block for block in blocks if len(block.nodes)])

    def _surface(self, name: str, kind: str, rows: list[list[str]]) -> None:
        """One that names no face is the outside of its elements, which their nodes mark."""
        for row in rows:
            if kind.upper() == "NODE":
                self.sets["NSET"][name] += self._members("NSET", row[0])
            elif kind.upper() != "ELEMENT":
                return
            elif face := re.fullmatch(r"S(\d)", "".join(row[1:2]), re.I):
                self.faces.append((name, self._members("ELSET", row[0]), int(face[1]) - 1))
            else:
                for _, table in self.elements:
                    chosen = table[np.isin(table[:, 0], self._members("ELSET", row[0]))]
                    self.sets["NSET"][name] += chosen[:, 1:].ravel().tolist()

    def _name(self, word: str) -> str:
        return self.spelling.setdefault(word.upper(), word)

    def _members(self, kind: str, word: str) -> list[int]:
        """A number or the name of a set, either of which may follow the instance's name."""
        for own in (word, word.rpartition(".")[2]):
            if own.isdigit() or not own:
                return [int(own)] if own else []
            if (name := self._name(own)) in self.sets[kind]:
                return sorted(set(self.sets[kind][name]))
        raise ValueError(f"no set is called {word!r}")

    def _extend(self, kind: str, options: dict[str, str], members: list[int]) -> None:
        if kind in options:
            self.sets[kind][self._name(options[kind])] += members

    @staticmethod
    def _one_part(holds: bool) -> None:
        if not holds:
            raise InputError(
                "it has several parts, a moved instance or a node number given twice. Merge the "
                'parts, and write the file with "Do not use parts and assemblies in input files".'
            )


def _ends(nodes: np.ndarray, numbers: np.ndarray, places: dict[int, list[float]]) -> np.ndarray:
    """Abaqus lists the middle node of a line second, and meshio writes it last."""
    a, b, c = (np.array([places[n] for n in numbers[column]]) for column in nodes.T)
    second = np.linalg.norm(c - a, axis=1) > np.linalg.norm(b - a, axis=1)
    return np.where(second[:, None], nodes[:, [0, 2]], nodes[:, :2])


def _kind(name: str) -> tuple[str, int]:
    for pattern, shapes in FAMILIES.items():
        if (found := re.match(pattern, name)) and (count := int(found[1])) in shapes:
            return shapes[count], 6 if name == "STRI65" else count + name.startswith("B")
    raise InputError(f"elements of type {name} are not solid elements that can be used.")
