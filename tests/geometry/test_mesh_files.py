"""The same body comes out of every kind of file."""

import subprocess

from mpi4py import MPI

import dolfinx
import meshio
import numpy as np
import pytest
from measures import assert_straight, flat_area, volume
from meshing import BRICK, HEXAHEDRA, NAMED, PLANE, PLATE, STRUCTURED, WET, geo, meshed, on_mesh
from support import SILICON, on_ranks

from lithiax.geometry import make_grid
from lithiax.geometry.conditions import conditions


def assert_is_plate(grid, names=("oxide", "silicon", "surface")):
    assert [volume(grid, name) for name in names[:2]] == pytest.approx([200, 400])
    assert flat_area(grid, names[2]) == pytest.approx(20)
    heights = grid.points[grid.facet_corners(grid.boundaries[names[2]]), 1]
    np.testing.assert_allclose(heights * grid.length, 30e-9)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_gmsh_meshes_with_groups_that_the_problem_does_not_use(tmp_path, version, binary):
    text = PLATE + NAMED + 'Physical Surface("everything") = {1, 2};'
    path = meshed(tmp_path, text, MshFileVersion=version, Binary=binary)
    assert_is_plate(make_grid(on_mesh(path, geometry=PLANE)))


@pytest.mark.parametrize(
    ("text", "nodes", "name"),
    [
        (PLATE + NAMED, 6, "shape.inp"),
        (PLATE + NAMED + STRUCTURED, 9, "shape.msh"),
        (PLATE + NAMED + STRUCTURED + "Mesh.SecondOrderIncomplete = 1;", 9, "shape.inp"),
        (BRICK, 10, "shape.msh"),
        (BRICK, 10, "shape.inp"),
        (BRICK + HEXAHEDRA, 27, "shape.msh"),
        (BRICK + HEXAHEDRA, 27, "shape.inp"),
        (BRICK + HEXAHEDRA + "Mesh.SecondOrderIncomplete = 1;", 27, "shape.msh"),
        (BRICK + HEXAHEDRA + "Mesh.SecondOrderIncomplete = 1;", 27, "shape.inp"),
    ],
    ids=[
        "tri6",
        "quad9",
        "quad8",
        "tet10",
        "tet10-inp",
        "hex27",
        "hex27-inp",
        "hex20",
        "hex20-inp",
    ],
)
def test_the_nodes_of_quadratic_cells_are_in_their_places(tmp_path, text, nodes, name):
    regions = ["silicon"] if "Box" in text else ["oxide", "silicon"]
    grid = make_grid(on_mesh(meshed(tmp_path, text, name, ElementOrder=2), regions))
    assert grid.cells.shape[1] == nodes
    assert_straight(grid)
    assert len(np.unique(grid.points.round(6), axis=0)) == len(grid.points)
    assert flat_area(grid, "surface") == pytest.approx(300 if "Box" in text else 20)


def test_the_axis_is_found_and_an_interface_is_wetted_from_the_active_side(tmp_path):
    own = on_mesh(geo(tmp_path, PLATE + NAMED), boundaries={"joint": {"electrolyte": True}})
    grid = make_grid(own)
    assert conditions(grid, own)["axis"].fixed == ("x",)
    assert flat_area(grid, "axis") == pytest.approx(30)
    assert flat_area(grid, "joint") == pytest.approx(20)
    assert {grid.region_names[n] for n in grid.region[grid.boundaries["joint"][:, 0]]} == {
        "silicon"
    }


def test_a_script_may_include_scripts_and_shapes_and_follows_the_cell_size(tmp_path):
    meshed(tmp_path, 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 20, 10};', "shape.step")
    (tmp_path / "parts").mkdir()
    geo(tmp_path / "parts", 'SetFactory("OpenCASCADE"); Merge "../shape.step";', "body.geo")
    names = 'Physical Surface("silicon") = {1}; Physical Curve("surface") = {3};'
    path = geo(tmp_path, f'// No System here\nInclude "parts/body.geo"; {names} Save "out.msh";')
    coarse, fine = (
        make_grid(on_mesh(path, ["silicon"], geometry=PLANE | {"cell_size": "1 nm"}, solver=solver))
        for solver in ({}, {"refinement": 2})
    )
    assert volume(coarse, "silicon") == pytest.approx(200)
    assert [len(grid.boundaries["surface"]) for grid in (coarse, fine)] == [20, 40]
    assert not (tmp_path / "out.msh").exists()


ABAQUS = """*Heading
** Clockwise and anticlockwise cells, gaps in the numbers, and a node that nothing uses
*Part, name=Part-1
*Node
 10, 0., 0.
 20, 20., 0.
 35, 20., 10.
 41, 0., 10.
 7, -99., 5.
 500, 20., 30.
 600, 0., 30.
*Element, type=CAX4R
 3, 10, 41, 35, 20
*ELEMENT, TYPE=CAX4R, ELSET=silicon
 9, 41, 35,
 500, 600
*Elset, elset=oxide, generate
 3, 3, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Part-1-1, part=Part-1
*End Instance
*Nset, nset=bottom, instance=Part-1-1
 10, 20
*Elset, elset=_surface_S3, internal, instance=Part-1-1
 Part-1-1.SILICON,
*Surface, type=ELEMENT, name=surface
_surface_S3, S3
*End Assembly
"""


def test_abaqus_sets_and_surfaces(tmp_path):
    grid = make_grid(on_mesh(geo(tmp_path, ABAQUS, "job.inp"), geometry=PLANE))
    assert_is_plate(grid)
    assert flat_area(grid, "bottom") == pytest.approx(20)
    assert len(grid.points) == 6
    assert make_grid(on_mesh(tmp_path / "job.inp")).symmetry == "axisymmetric"


@pytest.mark.parametrize("suffix", [".xdmf", ".vtu", ".med", ".mesh"])
def test_numbered_groups_through_meshio(tmp_path, suffix):
    mesh = meshio.read(meshed(tmp_path, PLATE + NAMED, MshFileVersion=2.2), "gmsh")
    key = "cell_tags" if suffix == ".med" else "labels"
    data = {key: mesh.cell_data["gmsh:physical"]}
    meshio.Mesh(mesh.points, mesh.cells, cell_data=data).write(path := tmp_path / f"body{suffix}")
    names = [str(mesh.field_data[name][0]) for name in ("oxide", "silicon", "surface")]
    regions = {names[0]: SILICON, names[1]: SILICON}
    assert_is_plate(make_grid(on_mesh(path, regions, {names[2]: WET["surface"]}, PLANE)), names)


def test_xdmf_with_the_mesh_tags_of_dolfinx(tmp_path):
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, [[0, 0], [20, 30]], [2, 3])
    mesh.topology.create_connectivity(1, 2)
    every = np.arange(12, dtype=np.int32)
    upper = dolfinx.mesh.compute_midpoints(mesh, 2, every)[:, 1] > 10
    top = dolfinx.mesh.locate_entities(mesh, 1, lambda x: x[1] > 29)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "body.xdmf", "w") as file:
        file.write_mesh(mesh)
        for name, dimension, entities, values in (("c", 2, every, 1 + upper), ("f", 1, top, 7)):
            values = np.full(len(entities), values, dtype=np.int32)
            tags = dolfinx.mesh.meshtags(mesh, dimension, entities, values)
            tags.name = name
            file.write_meshtags(tags, mesh.geometry)
    own = on_mesh(
        tmp_path / "body.xdmf", {"1": SILICON, "2": SILICON}, {"7": WET["surface"]}, PLANE
    )
    assert_is_plate(make_grid(own), ["1", "2", "7"])


def test_the_process_that_meshes_loads_no_heavy_library():
    code = "import sys, lithiax.geometry.readers.gmsh_worker; print(*sys.modules)"
    loaded = subprocess.check_output(on_ranks(1, "-c", code), text=True).split()
    assert "gmsh" in loaded and not {"dolfinx", "mpi4py", "pydantic", "scipy"} & set(loaded)
