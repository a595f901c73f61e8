"""A bad mesh is refused with its cause."""

import pytest
from meshing import (
    BRICK,
    NAMED,
    OXIDE,
    PLATE,
    STRUCTURED,
    UNNAMED,
    WET,
    geo,
    meshed,
    on_mesh,
    problem,
    refusal,
    shape,
)
from support import SILICON, command

from lithiax.geometry import make_grid


def two_blocks(gap):
    return f"""SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 4;
    Rectangle(1) = {{0, 0, 0, 20, 10}}; Rectangle(2) = {{0, {10 + gap}, 0, 13, 10}};
    Physical Curve("surface") = {{7}}; {NAMED}"""


def deck(nodes, *elements, oxide=()):
    """Abaqus input: silicon, and oxide for the last elements."""
    lines = ["*Node", *(f"{n}, {x}, {y}" for n, (x, y) in enumerate(nodes, 1))]
    for n, element in enumerate([*elements, *oxide], 1):
        name = "silicon" if n <= len(elements) else "oxide"
        lines += [f"*Element, type=CAX{len(element)}, elset={name}", str([n, *element])[1:-1]]
    return "\n".join([*lines, "*Nset, nset=surface", "1, 2"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (UNNAMED, "in no named group"),
        (PLATE, "no triangles, quadrilaterals"),
        (PLATE + NAMED.replace("oxide", "Oxid"), "regions are 'Oxid', 'silicon'. Did you mean"),
        (PLATE + NAMED.replace("{1}", "{1, 2}"), "'oxide' and 'silicon' overlap"),
        (PLATE + NAMED + "Translate {-5, 0, 0} { Surface{1, 2}; }", "negative radius"),
        (PLATE + NAMED + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{1, 2}; }", "x-y plane"),
        (PLATE + NAMED + "Recombine Surface{1};", "mixed cells: quadrilateral (4 nodes) and tri"),
        (PLATE + NAMED + STRUCTURED + "Mesh.ElementOrder = 3;", "linear or quadratic"),
        (two_blocks(0), "'oxide' and 'silicon' touch without sharing nodes"),
    ],
    ids=lambda value: "" if ";" in value else value,
)
def test_faults_of_a_gmsh_mesh(tmp_path, text, words):
    message = refusal(on_mesh(meshed(tmp_path, text)))
    assert message.startswith("geometry.mesh: shape.msh: ")
    assert words in message


def test_cells_and_boundaries_that_no_region_covers(tmp_path):
    assert "no [regions.NAME]: 'oxide'" in refusal(
        on_mesh(meshed(tmp_path, PLATE + NAMED), ["silicon"])
    )
    text, held = PLATE + NAMED.split(";")[1] + ";", WET | {"bottom": {"fixed": ["y"]}}
    assert "cells are in no region" in refusal(on_mesh(geo(tmp_path, text), ["silicon"]))
    assert "cells beside it are missing" in refusal(
        on_mesh(meshed(tmp_path, text), ["silicon"], held)
    )


SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (deck(SQUARE, (1, 2, 4, 3)), "inverted or flat, the first in 'silicon' at (1, 1)"),
        (deck([*SQUARE, (1, 0)], (1, 5, 2)), "inverted or flat"),
        (deck([*SQUARE, (1, -1)], (1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)), "is inverted in"),
        (deck([*SQUARE, (1, 1.5), (2, 1), (1, 1)], (1, 2, 3, 5, 6, 7)), "inverted or flat"),
        (deck([*SQUARE, (1, -1)], (1, 2, 3), (1, 2, 4), (1, 2, 5)), "cells overlap"),
        (deck(SQUARE, (1, 2, 9)), "node 9 is used but not given"),
        (deck([*SQUARE, ("nan", 1)], (1, 2, 5)), "not a number"),
        (deck(SQUARE, (1, 2, 3)).replace("CAX3", "CAX4"), "*ELEMENT is truncated"),
        (deck(SQUARE, (1, 2, 3)).replace("CAX3", "SPRINGA"), "type SPRINGA"),
        (deck(SQUARE, (1, 2, 3)) + "\n*Element, type=CAX3\n1, 1, 3, 4", "given twice"),
        ("*Include, input=job.inp", "again and again"),
    ],
    ids=lambda value: "" if "*" in value else value,
)
def test_faults_of_single_cells(tmp_path, text, words):
    assert words in refusal(on_mesh(geo(tmp_path, text, "job.inp"), ["silicon"]))


def test_regions_joined_along_only_part_of_their_interface(tmp_path):
    nodes = [(x, y) for y in range(3) for x in range(3)] + [(2, 1)]
    text = deck(nodes, (1, 2, 5, 4), (2, 3, 6, 5), oxide=[(4, 5, 8, 7), (5, 10, 9, 8)])
    assert "without sharing nodes at (1.5, 1)" in refusal(on_mesh(geo(tmp_path, text, "job.inp")))


@pytest.mark.parametrize("options", [{"MshFileVersion": 2.2}, {"Binary": 1}])
def test_a_gmsh_file_cut_anywhere_is_truncated(tmp_path, options):
    path = meshed(tmp_path, PLATE + NAMED, **options)
    whole = path.read_bytes()
    for end in [*range(11, len(whole), 37), whole.index(b"$Elements"), len(whole) - 3]:
        path.write_bytes(whole[:end])
        assert "truncated" in refusal(on_mesh(path))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\n9 x\n$EndElements", "Gmsh"),
        ("a.geo", "Point(1) = {0, 0, 0};\nLine(1) = {1, ;", "line 2"),
        ("a.geo", PLATE + NAMED + "Mesh.MeshSizeMax = 1e-4;", "limit is 20,000,000"),
        ("a.xdmf", "<Xdmf><Domain>", "truncated"),
        ("a.vtu", "<VTKFile", "truncated"),
        ("a.docx", "words", "unknown format"),
    ],
    ids=lambda value: value[:12],
)
def test_files_that_cannot_be_read(tmp_path, name, text, words):
    assert words in refusal(on_mesh(geo(tmp_path, text, name)))


@pytest.mark.parametrize(
    "command",
    [
        'System "touch MARK";',
        'SystemCall /* aside */ "touch MARK";',
        'NonBlockingSystemCall Sprintf("touch MARK");',
        'x = "//"; System "touch MARK";',
        'OnelabRun("a", "touch MARK");',
        'Field[1] = ExternalProcess; Field[1].CommandLine = "touch MARK";',
        'S2N[StrCat("Sys", "tem")] "touch MARK";',
        'Printf("a;b") > "MARK";',
        'General.LogFileName = "MARK";',
        'Include "inner.geo";',
        'Merge "inner.txt";',
        'Include StrCat("inner", ".txt");',
    ],
)
def test_a_script_that_runs_commands_or_writes_is_refused(tmp_path, command):
    mark = tmp_path / "mark"
    for name in ("inner.geo", "inner.txt"):
        geo(tmp_path, f'System "touch {mark}";', name)
    path = geo(tmp_path, PLATE + NAMED + command.replace("MARK", str(mark)))
    assert "is refused, because it" in refusal(on_mesh(path))
    assert not mark.exists()


def test_no_script_runs_by_way_of_a_mesh_file(tmp_path):
    mark = tmp_path / "mark"
    script = f'System "touch {mark}";'
    assert "not a Gmsh mesh" in refusal(on_mesh(geo(tmp_path, script, "script.msh")))
    for path in (meshed(tmp_path, PLATE + NAMED), geo(tmp_path, PLATE + NAMED)):
        geo(tmp_path, script, path.name + ".opt")
        make_grid(on_mesh(path))
    assert not mark.exists()


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    text = PLATE + NAMED + 'Physical Curve("centre") = {7}; Physical Curve("rim") = {2};'
    return meshed(tmp_path_factory.mktemp("plate"), text, "plate.inp")


@pytest.mark.parametrize(
    ("boundaries", "words"),
    [
        ({"surfaces": {"electrolyte": True}}, "'joint'"),
        ({"surfaces": {"electrolyte": True}}, "Did you mean 'surface'?"),
        ({"bottom": {"fixed": ["y"]}}, "no electrolyte boundary"),
        ({"bottom": {"electrolyte": True}}, "bounds no active region"),
        ({"centre": {"electrolyte": True}}, "the axis has no area"),
        (WET | {"bottom": {"fixed": ["z"]}}, "boundaries.bottom.fixed: this mesh has no axis 'z'"),
        (WET | {"joint": {"pressure": "1 MPa"}}, "inside the body"),
        (WET | {"bottom": {"displacement": {"x": "1 nm"}}}, "meets 'axis'"),
        (WET | {"axis": {"displacement": {"x": "1 nm"}}}, "symmetry holds x"),
    ],
)
def test_conditions_that_do_not_fit_the_mesh(plate, boundaries, words):
    assert words in refusal(on_mesh(plate, boundaries=boundaries))


def test_axes_and_dimensions_that_the_mesh_lacks(plate, tmp_path):
    heavy = {"oxide": OXIDE, "silicon": SILICON | {"body_force": {"z": "1 N/m^3"}}}
    assert "body_force: this mesh has no axis 'z'" in refusal(on_mesh(plate, heavy))
    ball = shape("sphere", {"oxide": 5, "silicon": 5}, dimension=3)
    assert "breaks that symmetry" in refusal(problem(ball, heavy))
    assert "geometry.dimension is 3" in refusal(on_mesh(plate, geometry={"dimension": 3}))
    brick = meshed(tmp_path, BRICK, "brick.inp")
    assert "this has 3" in refusal(
        on_mesh(brick, ["silicon"], geometry={"symmetry": "plane-strain"})
    )


@pytest.mark.slow
def test_every_rank_stops_with_one_message(tmp_path):
    meshed(tmp_path, two_blocks(0))
    (tmp_path / "bad.toml").write_text("""
        geometry = { mesh = "shape.msh", unit = "nm" }
        regions.silicon.material = "silicon-dileo2015"
        regions.oxide = { youngs_modulus = "90 GPa", poissons_ratio = 0.17 }
        boundaries.surface.electrolyte = true
        protocol.steps = ["Rest for 1 s"]""")
    done = command("run", "bad.toml", ranks=2, status=2, cwd=tmp_path)
    assert " ".join(done.stderr.split()).count("touch without sharing nodes") == 1
