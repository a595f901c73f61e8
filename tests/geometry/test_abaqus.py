"""Abaqus decks give the body that Abaqus would solve, or are refused by the keyword."""

import numpy as np
import pytest
from measures import box, flat_area, places, volume
from meshing import PLANE, geo, on_mesh, refusal

from lithiax.geometry import make_grid

NODES = "*Node\n1, 0, 0\n2, 20, 0\n3, 20, 10\n4, 0, 10\n"
CELL = "*Element, type=CPE4, elset=silicon\n1, 1, 2, 3, 4\n"
BLOCK = NODES + CELL
"""20 wide and 10 high."""
PART = f"*Part, name=P\n{BLOCK}*Surface, name=foot\n1, S1\n*Surface, name=top\n1, S3\n*End Part\n"
GRID = """*Node
1, 0, 0
4, 30, 0
21, 0, 20
24, 30, 20
*Ngen, nset=low
1, 4
*Ngen, nset=high
21, 24
*Nfill
low, high, 2, 10
*Element, type=CPE4
1, 1, 2, 12, 11
*Elgen, elset=silicon
1, 3, 1, 1, 2, 10, 10
"""
"""Three by two squares of side 10: the elements 1 to 3, and 11 to 13 above them."""


@pytest.fixture
def deck(tmp_path):
    def problem(text, wet="surface", regions=("silicon",), **keys):
        path = geo(tmp_path, text, "job.inp")
        return on_mesh(path, regions, {wet: {"electrolyte": True}}, keys)

    return problem


def assembly(*instances, parts=PART, more=""):
    """Each instance is its lines of data. They are called A, B, ..."""
    listed = "".join(
        f"*Instance, name={name}, part=P\n{data}\n*End Instance\n"
        for name, data in zip("ABC", instances, strict=False)
    )
    return f"{parts}*Assembly, name=Assembly\n{listed}{more}*End Assembly\n"


def levels(grid, axis):
    return pytest.approx(np.unique(places(grid)[:, axis].round(7)))


@pytest.mark.parametrize(
    ("data", "corners"),
    [
        ("30., 5., 0.", [30, 5, 50, 15]),
        ("0, 0, 0\n0, 0, 0, 0, 0, 1, 90", [-10, 0, 0, 20]),
        ("\n0, 0, 0, 0, 0, 1, 90", [-10, 0, 0, 20]),
        ("\n30, 5, 0", [30, 5, 50, 15]),
        ("30, 0, 0\n10, 0, 0, 10, 0, 5, 90", [0, 20, 10, 40]),
    ],
)
def test_an_instance_is_moved_and_then_turned(deck, data, corners):
    assert box(make_grid(deck(assembly(data)))) == corners


def test_an_instance_that_is_turned_onto_the_axis_lies_on_it(deck):
    text = assembly("0, 0, 0\n0, 0, 0, 0, 0, -1, 90.0000009806").replace("CPE", "CAX")
    assert flat_area(make_grid(deck(text)), "axis") == pytest.approx(20)


def test_a_part_without_an_instance_is_left_out_and_an_instance_may_hold_the_mesh(deck):
    parts = PART.replace("name=P", "name=Spare") + "*Part, name=P\n*End Part\n"
    assert box(make_grid(deck(assembly("5, 0, 0\n" + BLOCK, parts=parts)))) == [5, 0, 25, 10]


def test_the_sets_of_a_part_and_of_the_assembly_are_kept_apart(deck):
    parts = f"*Part, name=P\n{GRID}*Elset, elset=Set-1\n1, 2, 3\n*Nset, nset=N\n1, 2\n*End Part\n"
    more = """*Elset, elset=Set-1, instance=A\n3, 13\n*Nset, nset=N\nA.23, A.24
    *Surface, name=side\nSet-1, S2\n*Surface, name=foot\nA.Set-1, S1\n"""
    grid = make_grid(deck(assembly("", parts=parts, more=more), "side"))
    assert box(grid, "side") == [30, 0, 30, 20]
    assert box(grid, "foot") == [0, 0, 30, 0]
    assert box(grid, "N") == [20, 20, 30, 20]
    assert box(grid, "A.N") == [0, 0, 10, 0]


@pytest.mark.parametrize("name", ["Set-1", "a.SET-1", "Host", "A", "SILICON"])
def test_a_region_is_a_set_with_a_section_or_a_material_or_an_instance(deck, name):
    section = "*Elset, elset=Set-1\nsilicon\n*Solid Section, elset=Set-1, material=Host\n"
    parts, more = f"*Part, name=P\n{GRID}{section}*End Part\n", "*Elset, elset=Set-1\nA.3\n"
    own = deck(assembly("", parts=parts, more=more), regions={name: deck(BLOCK).regions["silicon"]})
    assert volume(make_grid(own), name) == pytest.approx(600)


def test_tied_instances_become_one_body(deck):
    text = assembly("", "0, 10, 0", more="*Tie, name=T, adjust=yes\nB.foot, A.top\n")
    grid = make_grid(deck(text, "B.top"))
    assert (len(grid.points), volume(grid, "silicon")) == (6, pytest.approx(400))
    assert box(grid, "B.top") == [0, 20, 20, 20]
    assert "*TIE is refused" in refusal(deck(text.replace("0, 10, 0", "5, 10, 0")))
    assert "without sharing nodes" in refusal(deck(assembly("", "0, 10, 0")))
    pinned = assembly("", "0, 10, 0", more="*MPC\nTIE, B.1, A.4\nPIN, B.2, A.3\n")
    assert flat_area(make_grid(deck(pinned)), "surface") == pytest.approx(40)


def test_tied_contact_joins_as_a_tie_does(deck):
    text = assembly("", "0, 10, 0", more="*Contact Pair, tied, adjust=0.1\nB.foot, A.top\n")
    grid = make_grid(deck(text))
    assert (len(grid.points), grid.warnings) == (6, [])
    assert "*CONTACT PAIR is refused" in refusal(deck(text.replace("0, 10, 0", "5, 10, 0")))


@pytest.mark.parametrize(
    ("shift", "terms"),
    [
        (0, "2\nB.1, 1, 1., A.4, 1, -1."),
        (20 / 3, "3\nB.1, 2, 1., A.4, 2, -0.6667\nA.3, 2, -0.3333"),
    ],
    ids=["coincident", "hanging"],
)
def test_an_equation_that_closes_a_seam_is_refused(deck, shift, terms):
    periodic = "2\nA.1, 1, 1., A.2, 1, -1."
    text = assembly("", f"{shift}, 10, 0", more=f"*Equation\n{periodic}\n{terms}\n")
    assert "*EQUATION is refused" in refusal(deck(text))


@pytest.mark.parametrize(
    "card",
    [
        "*Equation\n2\n1, 1, 1., 2, 1, -1.",
        "*Equation\n2\nlid, 2, 1., 9, 2, -1.",
        "*Equation, input=periodic.txt",
        "*MPC\nTIE, 1, 2",
        "*MPC\nPIN, lid, 9",
        "*MPC\nBEAM, 1, 9",
        "*MPC, user\n1, 1, 2",
        "*Tie, name=periodic\nleft, right",
        "*Tie, name=sector, cyclic symmetry\nleft, right",
        "*Tie, name=glue\nleft, wall",
        "*Contact Pair, interaction=I, tied, adjust=0.1\nleft, wall",
        "*Contact Pair, interaction=I, adjust=0.1\nleft, wall",
        "*Embedded Element\nfibre\n*Element, type=T2D2, elset=fibre\n2, 1, 2",
        "*Model Change, remove\nsilicon",
        "*Cyclic Symmetry Model, n=6",
        "*Parameter Shape Variation, parameter=a",
    ],
)
def test_what_only_holds_the_body_is_left_out_with_a_warning(deck, card):
    names = """*Node\n9, 20, 10\n*Nset, nset=lid\n3, 4\n*Surface, name=left\n1, S4
    *Surface, name=right\n1, S2\n*Surface, name=wall, type=SEGMENTS\nSTART, 0, 0\nLINE, 0, 10\n"""
    grid = make_grid(deck(BLOCK + names + card, "right"))
    assert (len(grid.points), volume(grid, "silicon")) == (4, pytest.approx(200))
    keyword = card.split("\n")[0].split(",")[0].upper()
    assert [f"{keyword} is not applied" in text for text in grid.warnings] == [True]


def test_tied_quadratic_cells_share_their_middle_nodes(deck):
    middles = "*Node\n5, 10, 0\n6, 20, 5\n7, 10, 10\n8, 0, 5\n"
    parts = PART.replace(CELL, middles + CELL.replace("E4", "E8").replace("3, 4", "3,4,5,6,7,8"))
    text = assembly("", "0, 10, 0", parts=parts, more="*Tie, name=T\nB.foot, A.top\n")
    assert len(make_grid(deck(text)).points) == 15


def test_a_name_that_two_parts_were_given_automatically_must_be_written_in_full(deck):
    parts = (PART + PART.replace("name=P", "name=Q")).replace("top", "Surf-1")
    text = assembly("", "0, 10, 0", parts=parts, more="*Tie, name=T\nB.foot, A.Surf-1\n")
    text = text.replace("name=B, part=P", "name=B, part=Q")
    assert "any of 'A.Surf-1', 'B.Surf-1'" in refusal(deck(text, "Surf-1"))


@pytest.mark.parametrize(
    ("surface", "length"),
    [
        ("\nrow,", 50),
        ("\n,", 100),
        ("\nrow, S3", 30),
        (", type=NODE\nrim, 1.", 100),
        (", combine=UNION\nfree, under", 80),
        (", combine=INTERSECTION\nfree, left", 10),
        (", combine=DIFFERENCE\nfree, left", 40),
    ],
)
def test_only_a_face_label_wets_a_buried_face(deck, surface, length):
    text = f"""{GRID}*Surface, name=wet{surface}
    *Elset, elset=row\n1, 2, 3\n*Elset, elset=cap\n11, 12, 13
    *Nset, nset=rim\nlow, high, 11, 14
    *Surface, name=free\nrow\n*Surface, name=under\ncap, S1\n*Surface, name=left\n1, S4\n11, S4"""
    regions = dict.fromkeys(("row", "cap"), deck(BLOCK).regions["silicon"])
    assert flat_area(make_grid(deck(text, "wet", regions)), "wet") == pytest.approx(length)


def test_the_outer_nodes_of_a_thin_wall_do_not_wet_its_interface(deck):
    text = f"""{BLOCK}*Node\n5, 20, 20\n6, 0, 20\n*Element, type=CPE4, elset=oxide\n2, 4, 3, 5, 6
    *Nset, nset=wet, generate\n1, 6\n*Nset, nset=joint\n3, 4"""
    grid = make_grid(deck(text, "wet", ("silicon", "oxide")))
    assert [flat_area(grid, name) for name in ("wet", "joint")] == pytest.approx([80, 20])


@pytest.mark.parametrize(
    ("text", "corners"),
    [
        ("*System\n5, 7, 0\n" + NODES, [5, 7, 25, 17]),
        ("*System\n5, 7, 0, 5, 9, 4\n" + NODES, [-5, 7, 5, 27]),
        ("*System\n5, 0, 0, 0, 0, 0\n" + NODES, [-15, -10, 5, 0]),
        ("*System\n0, 0, 0, 1, 0, 0\n0, -1, 0\n" + NODES, [0, -10, 20, 0]),
        ("*System\n5, 7, 0\n*System\n" + NODES, [0, 0, 20, 10]),
        ("*System\n1, 2\n*Node, system=C\n1, 5, 0\n2, 9, 0\n3, 9, 90\n4, 5, 90\n", [1, 2, 10, 11]),
        ("*Node, system=S\n1, 5\n2, 9\n3, 9, 90\n4, 5, -90, 180\n", [0, 0, 9, 9]),
        (NODES + "*Node\n3, 25, 12\n", [0, 0, 25, 12]),
        (NODES + "*Imperfection\n3, 1., 2.\n", [0, 0, 21, 12]),
        ("*NODE\n1, 0.D0, ,\n2, 2.d1\n3., 2.0+1, 1.E1, 0, 0, 0, 1\n4,, 100.-1\n", [0, 0, 20, 10]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_ways_to_place_a_node(deck, text, corners):
    assert box(make_grid(deck(text + CELL))) == corners


@pytest.mark.parametrize(
    ("mapping", "corners"),
    [
        ("RECTANGULAR\n5, 7, 0", [5, 7, 25, 17]),
        ("RECTANGULAR\n5, 0, 0, 5, 1, 0\n0, 0, 0\n2, 1, 0", [-5, 0, 5, 40]),
        ("TRANSLATION\n0, 0, 0, 3, 4, 0\n10", [6, 8, 26, 18]),
        ("TRANSLATION, definition=NODES\n1, 4\n3", [0, 3, 20, 13]),
        ("ROTATION\n0, 0, 0, 0, 0, 1\n20, 0, 0\n90", [10, -20, 20, 0]),
        ("RECTANGULAR\n5, 7, 0\n\n2, 3, 1", [5, 7, 45, 37]),
        ("SCALE\n20, 0, 0\n2, 3, 1", [-20, 0, 20, 30]),
        ("DIAMOND\n0, 0, 0, 1, 0, 0\n3, 4, 0, 0, 0, 1", [0, 0, 26, 8]),
        (
            "RECTANGULAR\n5\n*Nmap, nset=all, type=CYLINDRICAL\n0,0,0,0,0,1\n0,1,0\n1,9",
            [-25, 0, 0, 25],
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_mapped_nodes(deck, mapping, corners):
    text = BLOCK.replace("*Node", "*Node, nset=all") + "*Nmap, nset=all, type=" + mapping
    assert box(make_grid(deck(text))) == corners


@pytest.mark.parametrize(
    ("options", "heights"),
    [
        ("", [0, 5, 10, 15, 20]),
        (", bias=0.5", [0, 4 / 3, 4, 28 / 3, 20]),
        (", bias=4,\ntwo step", [0, 8, 16, 18, 20]),
    ],
)
def test_filled_nodes_follow_their_bias(deck, options, heights):
    text = GRID.replace("*Nfill", "*Nfill" + options).replace("2, 10\n", "4, 5\n")
    text = text.replace("12, 11", "7, 6").replace("2, 10, 10", "4, 5, 5")
    assert levels(make_grid(deck(text)), 1) == heights


def strip(nodes, count):
    """A row of cells between the nodes from 1 and those from 101."""
    return f"{nodes}\n*Element, type=CPE4\n1, 1, 101, 102, 2\n*Elgen, elset=silicon\n1, {count}"


@pytest.mark.parametrize(
    ("nodes", "sweep"),
    [
        ("*Node\n7, 0, 10\n107, 0, 20\n*Ngen, line=C\n1, 7, 1, 999\n101, 107, 1, , 0, 0, 0", 90),
        (
            "*Node\n7, 0, 10\n107, 0, 20\n*Ngen, line=C\n1,7,1,999,,,,0,0,-1\n107,101,-1,,,,,0,0,1",
            -270,
        ),
        ("*Ncopy, old set=ray, change number=1, shift, multiple=6\n\n0,0,0,0,0,1,20", 120),
    ],
)
def test_nodes_on_arcs(deck, nodes, sweep):
    grid = make_grid(deck(strip(f"*Node\n999\n*Node, nset=ray\n1, 10\n101, 20\n{nodes}", 6)))
    expected = np.outer([10, 20], np.exp(1j * np.radians(np.linspace(0, sweep, 7)))).ravel()
    gaps = np.abs(places(grid) @ [1, 1j] - expected[:, None])
    assert gaps.shape == (14, 14) and gaps.min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("copy", "corners"),
    [
        ("shift\n0, 9, 0", [0, 1, 8, 12]),
        ("reflect=line\n0, 0, 0, 1, 0, 0", [0, -3, 8, 3]),
        ("reflect=mirror\n0, 5, 0, 1, 5, 0\n0, 5, 1", [0, 1, 8, 9]),
        ("pole\n, 4, -10, 0", [-4, 1, 12, 16]),
    ],
)
def test_copies_of_a_parabola(deck, copy, corners):
    nodes = "*Node\n1, 0, 1\n5, 8, 1\n*Ngen, line=P, nset=bow\n1, 5, 1, , 4, 3\n"
    grid = make_grid(deck(strip(f"{nodes}*Ncopy, old set=bow, change number=100, {copy}", 4)))
    assert box(grid) == corners
    assert np.abs(places(grid) - [2, 2.5]).sum(axis=1).min() < 1e-9


def test_bricks_from_one_by_generation_and_copying(deck):
    text = GRID.split("*Element")[0].replace("*Nfill", "*Nfill, nset=floor") + (
        """*Ncopy, old set=floor, new set=roof, change number=400, shift\n0, 0, 8
        *Nfill\nfloor, roof, 4, 100
        *Element, type=C3D8R\n1, 1, 2, 12, 11, 101, 102,\n112, 111
        *Elgen, elset=half\n1, 3, , , 2, 10, 10, 2, 100, 100
        *Elcopy, old set=half, new set=rest, element shift=200, shift nodes=200
        *Elset, elset=silicon\nhalf, rest\n*Surface, name=top\n301, S2\n313, S2"""
    )
    grid = make_grid(deck(text, "top"))
    assert (len(grid.cells), volume(grid, "silicon")) == (24, pytest.approx(4800))
    assert (box(grid, "top"), flat_area(grid, "top")) == ([0, 0, 8, 30, 20, 8], pytest.approx(200))
    turned = text.replace("shift nodes=200", "shift nodes=200, reflect")
    assert "*ELCOPY, REFLECT" in refusal(deck(turned, "top"))


@pytest.mark.parametrize(
    ("kind", "symmetry"),
    [("CAX4RT", "axisymmetric"), ("CPE4H", "plane-strain"), ("CPEG4T", "generalised-plane-strain")],
)
def test_the_elements_give_the_symmetry_unless_it_is_written(deck, kind, symmetry):
    text = BLOCK.replace("CPE4", kind)
    assert make_grid(deck(text)).symmetry == symmetry
    assert make_grid(deck(text, symmetry="axisymmetric")).symmetry == "axisymmetric"


@pytest.mark.parametrize("kind", ["CPS4", "DC2D4"])
@pytest.mark.parametrize("section", ["", "*Solid Section, elset=silicon, material=Host"])
def test_flat_elements_take_the_default_symmetry_with_a_warning(deck, kind, section):
    text = BLOCK.replace("CPE4", kind) + section
    grid, written = make_grid(deck(text)), make_grid(deck(text, **PLANE))
    assert grid.symmetry == "axisymmetric" and "set geometry.symmetry" in grid.warnings[0]
    assert (written.symmetry, written.warnings) == ("plane-strain", [])


def test_user_elements_count_once_under_an_overlay_with_nodes_of_its_own(deck):
    text = """*User Element, nodes=8, type=U1, coordinates=3,\nunsymm\n1, 2, 11
    *Node, nset=corners\n1, 0, 0\n2, 20, 0\n3, 20, 10\n4, 0, 10
    *Node\n5, 10, 0\n6, 20, 5\n7, 10, 10\n8, 0, 5
    *Ncopy, old set=corners, change number=100, shift\n0, 0, 0
    *Element, type=U1, elset=silicon\n1, 1, 2, 3, 4, 5, 6, 7, 8
    *Element, type=CPE4, elset=overlay\n2, 102, 103, 104, 101
    *Surface, name=side\noverlay, S1\n*Surface, name=free\noverlay"""
    grid = make_grid(deck(text, "side"))
    assert (grid.cells.shape, grid.symmetry) == ((1, 9), "plane-strain")
    assert (box(grid, "side"), flat_area(grid, "free")) == ([20, 0, 20, 10], pytest.approx(60))


def test_a_lone_dummy_beside_user_elements_is_left_out(deck, caplog):
    text = f"""*User Element, nodes=4, type=U1\n1, 2\n{BLOCK.replace("CPE4", "U1")}
    *Node\n96, 0, 0\n97, 1e-3, 0\n98, 1e-3, 1e-3\n99, 0, 1e-3
    *Element, type=CPE4T, elset=extra\n99999, 96, 97, 98, 99"""
    grid = make_grid(deck(text))
    assert (len(grid.cells), grid.symmetry) == (1, "axisymmetric")
    assert "element 99999" in caplog.text and "set geometry.symmetry" in caplog.text


def test_what_would_hold_or_stiffen_the_body_is_not_dropped_in_silence(deck, caplog):
    beam = "*Element, type=B21, elset=skin\n2, 3, 4\n*Beam Section, elset=skin\n"
    grid = make_grid(deck(BLOCK + beam + "*Rigid Body, ref node=1, elset=skin", "skin"))
    assert box(grid, "skin") == [0, 10, 20, 10]
    assert "*BEAM SECTION is not applied" in caplog.text and "*RIGID BODY" in caplog.text


def test_a_set_may_hold_one_that_follows_it(deck):
    text = BLOCK + "*Nset, nset=wet\n3, later\n"
    assert flat_area(make_grid(deck(text + "*Nset, nset=later\n1, 2", "wet")), "wet") == (
        pytest.approx(30)
    )
    assert "no set is called 'later'" in refusal(deck(text))


def test_continued_lines_short_forms_and_other_files(deck, tmp_path):
    (tmp_path / "sub dir").mkdir()
    (tmp_path / "sub dir/nodes.txt").write_bytes(b"1, 0, 0\r\n2, 20, 0\r\n")
    (tmp_path / "sub dir/more.inp").write_text("3, 20, 10\n*Include, input=last.inp")
    (tmp_path / "sub dir/last.inp").write_text("** the last\n4, 0, 10")
    text = """*NODE, INPUT="sub dir\\nodes.txt"\n*INCLUDE,\n INPUT=sub dir/more.inp
    *ELEM,\n** aside\n TYPE = CPE4,\n ELSET=silicon\n1, 1, 2,\n3, 4,
    *Nset, nset=foot,\n1, 2\n*N set, nset="a, b",\nfoot\n*Nset, nset=top,\ngen\n3, 4
    *Amplitude, name=A, input=absent.txt"""
    grid = make_grid(deck(text, "FOOT"))
    assert [box(grid, name) for name in ("FOOT", "a, b")] == 2 * [[0, 0, 20, 0]]
    assert box(grid, "top") == [0, 10, 20, 10]


def test_parameters_are_worked_out_and_never_run(deck, tmp_path):
    mark = tmp_path / "mark"
    text = f"""*Parameter\nw = 4  # nm\nw = w * 5\nh = sqrt(w**2) * \\\n cos(pi / 3.)
    kind = 'CPE' + str(8 / 2)\nbad = open({str(mark)!r}, 'w')\nhalf = 5 / 2\nvast = 9**9**9
    {BLOCK.replace("20", "<w>").replace("10", "<h>").replace("CPE4", "<kind>")}*Elastic\n<bad>"""
    assert box(make_grid(deck(text))) == [0, 0, 20, 10]
    for name, words in {
        "bad": "never run",
        "half": "5./2",
        "vast": "range",
        "x": "not def",
    }.items():
        message = refusal(deck(text.replace("<h>", f"<{name}>")))
        assert f"*PARAMETER <{name}>" in message and words in message
    assert "name = formula" in refusal(deck(text.replace("w = w * 5", "if w: w = 20")))
    assert not mark.exists()


@pytest.mark.parametrize(
    "card",
    [
        "*MPC\nLINEAR, 1, 2, 3",
        "*Embedded Element, host elset=silicon",
        "*Symmetric Model Generation, revolve",
        "*Imperfection, file=buckle, step=1\n1, 0.1",
        "*Import, update=yes",
        "*Restart, read",
        "*Instance, name=old, instance=A, library=first",
        "*Adjust, surface=a",
        "*Nfill, singular=1\nall, all, 2, 10",
        "*Nmap, nset=all, type=TOROIDAL\n0, 0, 0, 0, 0, 1",
        "*Ncopy, old set=all, change number=9, shift, multiple=2\n1, 0, 0",
    ],
    ids=lambda card: card.split("\n")[0],
)
def test_a_keyword_that_changes_the_body_and_is_not_honoured_is_named(deck, card):
    keyword = card.split("\n")[0].split(",")[0].upper()
    assert f"{keyword} is refused" in refusal(deck(f"{BLOCK}*Nset, nset=all\n1, 2\n{card}"))


@pytest.mark.parametrize(
    "text",
    [
        BLOCK + "*Elgen\n1, 9999, 1, 1, 9999, 1, 9999",
        BLOCK + "*Node\n999999999\n*Ngen\n4, 999999999",
        GRID + "*Nfill\nlow, high, 99999999, 4",
        GRID + "*Ncopy, old set=low, change number=9, shift, multiple=99999999\n0\n0,0,0,0,0,1,1",
        BLOCK + "*Elset, elset=all, generate\n1, 999999999",
        assembly("", "", "", parts=PART.replace("*End", "*Elgen\n1, 700000\n*End")),
    ],
    ids=["elgen", "ngen", "nfill", "ncopy", "generate", "instances"],
)
def test_a_generated_mesh_keeps_to_the_limits(deck, text):
    assert "the limit is" in refusal(deck(text))


def test_included_files_keep_to_the_limit(deck, tmp_path):
    (tmp_path / "big.inp").write_text("1, 0, 0\n" * 2**17)
    assert "larger than 2 GB" in refusal(deck("*Node\n" + "*Include, input=big.inp\n" * 2100))
