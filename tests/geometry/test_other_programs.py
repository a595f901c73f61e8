"""The files of Neper, Cubit, MOOSE, Salome and FEniCS, and the boundary that needs no name."""

from mpi4py import MPI

import dolfinx
import h5py
import meshio
import numpy as np
import pytest
import pyvista
from measures import assert_straight, box, flat_area, places, volume
from meshing import (
    BRICK,
    HEXAHEDRA,
    NAMED,
    PLANE,
    PLATE,
    UNNAMED,
    WET,
    geo,
    meshed,
    on_mesh,
    refusal,
)
from samples import NEPER, exodus
from scipy.io import netcdf_file
from support import SILICON

from lithiax.geometry import make_grid


def wet(name):
    return {name: WET["surface"]}


@pytest.mark.parametrize(
    ("names", "symmetry", "length"),
    [
        ("", "axisymmetric", 70),
        ("", "plane-strain", 100),
        ('Physical Curve("foot") = {1}; Physical Curve("joint") = {3};', "axisymmetric", 50),
        ('Physical Curve("surface") = {5};', "axisymmetric", 20),
    ],
)
def test_the_surface_is_every_free_face_without_another_name(tmp_path, names, symmetry, length):
    path = meshed(tmp_path, UNNAMED + NAMED + names)
    grid = make_grid(on_mesh(path, geometry={"symmetry": symmetry}))
    assert flat_area(grid, "surface") == pytest.approx(length)


def test_a_mesh_without_any_name_is_one_region(tmp_path):
    grid = make_grid(on_mesh(meshed(tmp_path, UNNAMED), ["silicon"], geometry=PLANE))
    assert volume(grid, "silicon") == pytest.approx(600)


def test_a_surface_in_other_letters_is_not_taken_for_the_rest(tmp_path):
    path = meshed(tmp_path, UNNAMED + NAMED + 'Physical Curve("Surface") = {6};')
    assert "Did you mean 'Surface'?" in refusal(on_mesh(path))


def test_a_set_of_all_the_nodes_leaves_the_surface_whole(tmp_path):
    text = "*Node, nset=Nall\n1, 0, 0\n2, 4, 0\n3, 0, 3\n*Element, type=CPE3\n1, 1, 2, 3"
    grid = make_grid(
        on_mesh(geo(tmp_path, text + "\n*Nset, nset=foot\n1, 2", "a.inp"), ["silicon"])
    )
    assert flat_area(grid, "surface") == pytest.approx(8)


@pytest.mark.slow
@pytest.mark.parametrize("names", [("poly1", "poly2"), ("1", "2"), ("group2", "group1")])
def test_nepers_grains_groups_and_sets(tmp_path, names):
    held = {"z0": {"fixed": ["z"]}, "x0": {"fixed": ["x"]}}
    path, regions = geo(tmp_path, NEPER, "n2.msh"), dict.fromkeys(names, SILICON)
    grid = make_grid(on_mesh(path, regions, WET | held))
    assert [volume(grid, name) for name in names] == pytest.approx([36, 72])
    assert [box(grid, name) for name in ("face1", "z0")] == 2 * [[0, 0, 0, 6, 6, 0]]
    assert box(grid, "x0") == [0, 0, 0, 0, 6, 6]
    assert flat_area(grid, "surface") == pytest.approx(18 + 3 * 18 * np.sqrt(3))
    assert volume(make_grid(on_mesh(path, ["silicon"])), "silicon") == pytest.approx(108)


def test_a_file_that_ends_with_its_names_is_whole(tmp_path):
    path = geo(tmp_path, NEPER.split("$ElsetOrientations")[0], "n2.msh")
    assert len(make_grid(on_mesh(path, dict.fromkeys(("poly1", "poly2"), SILICON))).cells) == 2


CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
BETWEEN = "01 12 23 30 04 15 26 37 45 56 67 74 06 02 46 07 16 05 27"
"""The corners between which the further nodes of an Exodus hexahedron lie."""


def one_cell(kind):
    corners = np.array(CORNERS) * [2.0, 3.0, 5.0]
    if kind.startswith("TET"):
        corners, between = corners[[0, 1, 3, 4]], "01 12 20 03 13 23"
    else:
        between = BETWEEN
    middles = [(corners[int(a)] + corners[int(b)]) / 2 for a, b in between.split()]
    return np.vstack([corners, middles])[: int(kind.strip("HEXTRA"))]


@pytest.mark.parametrize("kind", ["TETRA4", "TETRA10", "HEX8", "HEX20", "HEX27"])
def test_exodus_sides_and_nodes_are_where_vtk_reads_them(tmp_path, kind):
    points = one_cell(kind)
    sides = {f"s{n}": ([1], [n]) for n in range(1, 5 if "TET" in kind else 7)}
    path = exodus(tmp_path, points, {"silicon": (kind, [range(1, len(points) + 1)])}, sides)
    grid = make_grid(on_mesh(path, ["silicon"], wet("s1")))
    reader = pyvista.ExodusIIReader(path)
    reader.side_sets.enable_all()
    theirs = reader.read()
    for name in sides:
        face = theirs["Side Sets"][name].get_cell(0)
        expected = face.points[: face.n_edges]
        assert sorted(places(grid, name).round(6).tolist()) == sorted(expected.tolist())
    if grid.degree == 2:
        assert_straight(grid)
        sizes = theirs["Element Blocks"][0].compute_cell_sizes()["Volume"]
        assert volume(grid, "silicon") == pytest.approx(sizes[0])


STRIP = np.array([[0, 0, 0], [2, 0, 0], [2, 3, 0], [0, 3, 0.0]])


@pytest.mark.parametrize(
    ("kind", "axes", "sides", "corners"),
    [
        ("TRI3", 2, ([1], [3]), [0, 0, 2, 3]),
        ("TRI3", 3, ([1], [2]), [2, 0, 2, 3]),
        ("TRI3", 3, ([1], [4]), [2, 0, 2, 3]),
        ("TRI3", 3, ([1], [3]), [0, 0, 2, 0]),
        ("TRI3", 3, ([2], [3]), [0, 0, 0, 3]),
        ("SHELL4", 3, ([1], [5]), [0, 3, 2, 3]),
        ("QUAD4", 3, ([1], [3]), [0, 3, 2, 3]),
    ],
)
def test_the_edges_of_flat_exodus_cells(tmp_path, kind, axes, sides, corners):
    rows = [[1, 2, 3], [1, 3, 4]] if "TRI" in kind else [[1, 2, 3, 4]]
    path = exodus(tmp_path, STRIP[:, :axes], {"silicon": (kind, rows)}, {"wet": sides})
    assert box(make_grid(on_mesh(path, ["silicon"], wet("wet"), PLANE)), "wet") == corners


def test_exodus_in_hdf5_by_numbers_with_a_side_set_across_blocks(tmp_path):
    blocks = {"": ("tri", [[1, 2, 3]]), "upper": ("tri", [[1, 3, 4]])}
    classic = exodus(tmp_path, STRIP[:, :2], blocks, {"": ([1, 2], [2, 2])}, {"foot": [1, 2]})
    with netcdf_file(classic, mmap=False) as old, h5py.File(tmp_path / "new.e", "w") as new:
        for name, variable in old.variables.items():
            new[name] = variable.data
            new[name].attrs["elem_type"] = np.bytes_(getattr(variable, "elem_type", b""))
    for path, names in ((classic, ("10", "upper")), (tmp_path / "new.e", ("10", "20"))):
        grid = make_grid(on_mesh(path, dict.fromkeys(names, SILICON), wet("10"), PLANE))
        assert [flat_area(grid, name) for name in ("10", "foot")] == pytest.approx([5, 2])


@pytest.mark.parametrize("suffix", [".xdmf", ".vtu"])
def test_a_file_of_facets_with_nodes_in_an_order_of_its_own(tmp_path, suffix):
    mesh = meshio.read(meshed(tmp_path, PLATE + NAMED, MshFileVersion=2.2), "gmsh")
    tags, order = mesh.cell_data_dict["gmsh:physical"], np.arange(len(mesh.points))[::-1]
    for name, kind, points, nodes in (
        ("cells.xdmf", "triangle", mesh.points[:, :2], mesh.cells_dict["triangle"]),
        (f"facets{suffix}", "line", mesh.points[order], order[mesh.cells_dict["line"]]),
        (f"far{suffix}", "line", mesh.points + 1, mesh.cells_dict["line"]),
    ):
        meshio.Mesh(points, [(kind, nodes)], cell_data={"f": [tags[kind]]}).write(tmp_path / name)
    oxide, silicon, top = (str(mesh.field_data[n][0]) for n in ("oxide", "silicon", "surface"))

    def with_facets(name):
        regions, keys = {oxide: SILICON, silicon: SILICON}, {"facets": str(tmp_path / name)}
        return on_mesh(tmp_path / "cells.xdmf", regions, wet(top), keys)

    assert box(make_grid(with_facets(f"facets{suffix}")), top) == [0, 30, 20, 30]
    assert f"facets: far{suffix}: its node at" in refusal(with_facets(f"far{suffix}"))
    assert "no lines that are tagged" in refusal(with_facets("cells.xdmf"))


@pytest.mark.parametrize("kind", ["Polyline", "PolyLine"])
def test_fenics_tags_in_a_file_without_nodes_where_zero_is_no_name(tmp_path, kind):
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, [[0, 0], [20, 30]], [2, 3])
    mesh.topology.create_connectivity(1, 2)
    every = np.arange(mesh.topology.index_map(1).size_local, dtype=np.int32)
    top = dolfinx.mesh.compute_midpoints(mesh, 1, every)[:, 1] > 29
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, tmp_path / "mesh.xdmf", "w") as file:
        file.write_mesh(mesh)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, path := tmp_path / "tags.xdmf", "w") as file:
        tags = dolfinx.mesh.meshtags(mesh, 1, every, 7 * top.astype(np.int32))
        file.write_meshtags(tags, mesh.geometry)
    path.write_text(path.read_text().replace("PolyLine", kind))
    keys = PLANE | {"facets": str(path)}
    grid = make_grid(on_mesh(tmp_path / "mesh.xdmf", ["silicon"], geometry=keys))
    assert (box(grid, "7"), flat_area(grid, "surface")) == ([0, 30, 20, 30], pytest.approx(80))


def test_a_universal_file_keeps_its_groups(tmp_path):
    grid = make_grid(on_mesh(meshed(tmp_path, BRICK + HEXAHEDRA, "brick.unv"), ["silicon"]))
    assert box(grid, "surface") == [0, 20, 0, 10, 20, 30]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.mphtxt", "0 1", "from COMSOL as NASTRAN"),
        ("a.txt", "# Created by COMSOL Multiphysics.", "COMSOL"),
        ("a.inp", "/PREP7", "ANSYS"),
        ("a.SLDPRT", "x", "SolidWorks"),
        ("a.mesh", "MFEM mesh v1.0", "MFEM"),
        ("a.tess", "***tess", "neper -M"),
        ("a.msh", "version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.xyz", "1 2 3", "Lithiax reads Gmsh"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_out(tmp_path, name, text, words):
    assert words in refusal(on_mesh(geo(tmp_path, text, name)))
