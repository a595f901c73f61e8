"""Terms across an interface, against closed forms, with the ranks' border along that interface."""

import json
import subprocess
import sys
from math import inf
from pathlib import Path

import numpy as np
import pytest
import ufl
from manual_modules import listed
from support import LINEAR, ROOT, UNCOUPLED, on_ranks, slow

import lithiax

BOXES = {
    2: """Rectangle(1) = {0, 0, 0, 40, 100}; Rectangle(2) = {40, 0, 0, 60, 100};
        BooleanFragments{ Surface{:}; Delete; }{}
        Physical Surface("left") = {1}; Physical Surface("right") = {2};
        Physical Curve("hot") = {Curve In BoundingBox{-1, -1, -1, 1, 101, 1}};
        Physical Curve("cold") = {Curve In BoundingBox{99, -1, -1, 101, 101, 1}};
        Mesh.MeshSizeMax = 17;""",
    3: """Box(1) = {0, 0, 0, 40, 100, 100}; Box(2) = {40, 0, 0, 60, 100, 100};
        BooleanFragments{ Volume{:}; Delete; }{}
        Physical Volume("left") = {1}; Physical Volume("right") = {2};
        Physical Surface("hot") = {Surface In BoundingBox{-1, -1, -1, 1, 101, 101}};
        Physical Surface("cold") = {Surface In BoundingBox{99, -1, -1, 101, 101, 101}};
        Mesh.MeshSizeMax = 45;""",
}
FIELD = {"first": 0.0, "bounds": (-inf, inf), "error": (1e-9, 1e-9), "step_error": None}


class Moments(lithiax.Module):
    """With a = 1 + y on the left and b = (y, 1) on the right, the load c of a^2 b on the left.

    Then the integral of c . (y, 1) over the left is that of a^2 (y^2 + 1) over the interface, for
    which Gauss's points are exact. The real unknown takes the same integral directly.
    """

    columns = ("by_field", "by_real")

    def __init__(self, model):
        super().__init__(model)
        self.left, self.right = sorted(model.parts, key=lambda part: part.name)

        def field(name, element, part):
            return self.unknown(name, model.space(element, [part]), block="diffusive", **FIELD)

        self.a = field("a", ("Lagrange", 1), self.left)
        self.b = field("b", ("Lagrange", 2, (2,)), self.right)
        self.c = field("c", ("Lagrange", 1, (2,)), self.left)
        self.sums = self.unknown("sums", model.reals(2), block="global", **FIELD)

    def equations(self):
        left, right, test = self.left, self.right, lambda f: ufl.TestFunction(f.function_space)
        y = self.model.x[1] * self.model.length / 1e-7
        yield self.a, (self.a - 1 - y) * test(self.a) * left.dV
        miss, v = self.b - ufl.as_vector([y, 1]), test(self.b)
        yield self.b, (ufl.dot(miss, v) + ufl.inner(ufl.grad(miss), ufl.grad(v))) * right.dV
        yield self.c, ufl.dot(self.c, test(self.c)) * left.dV
        interface = self.model.interface(left, right)
        a, b = interface.trace(self.a, left), interface.trace(self.b, right)
        yield self.c, interface.integral(-(a**2) * b, left)
        moment = ufl.as_vector([self.c[0] * y + self.c[1], 0])
        yield self.sums, ufl.dot(self.sums - moment, test(self.sums)) * left.dV
        yield self.sums, interface.integral(ufl.as_vector([0, -(a**2) * ufl.dot(b, b)]), right)

    def read(self, state):
        per_area = 40e-9 / self.model.length  # the left region's volume over the interface's area
        return dict(zip(self.columns, per_area * self.sums.x.array, strict=True))


class Alone(lithiax.Module):
    """Two unknowns on the interface, whose y runs from 0 to 1.

    The quadratic one solves -w'' + w = 12 y - 6 + 3 y^2 - 2 y^3 with no flux at the ends, which
    cannot be met exactly, but its mean can. The vector has no form at all: it is (a, b_y) - 5.
    """

    columns = ("mean_w", "peak_w", "least_offset")

    def __init__(self, model):
        super().__init__(model)
        self.interface = model.interface(*sorted(model.parts, key=lambda p: p.name, reverse=True))
        spaces = ("Lagrange", 2), ("Lagrange", 1, (2,))
        self.w, self.offset = (
            self.unknown(name, self.interface.space(element), block="diffusive", **FIELD)
            for name, element in zip(("w", "offset"), spaces, strict=True)
        )

    def equations(self):
        interface, w, other = self.interface, self.w, self.model.modules["m"]
        scale, v = 1e-7 / self.model.length, ufl.TestFunction(w.function_space)
        y = self.model.x[1] / scale
        bent = scale**2 * ufl.dot(interface.gradient(w), interface.gradient(v))
        yield w, (bent + (w - (12 * y - 6 + 3 * y**2 - 2 * y**3)) * v) * interface.dA
        beside = [interface.trace(other.a, other.left), interface.trace(other.b[1], other.right)]
        aim = ufl.as_vector([one - 5 for one in beside])
        yield self.offset, interface.integral(interface.trace(self.offset) - aim)

    def read(self, state):
        model = self.model
        found = model.mean(self.w), model.maximum(self.w), model.maximum(self.offset)
        return dict(zip(self.columns, found, strict=True))


def split_at_the_interface():
    """Rank 0 gets the left region, and any others share the right one."""
    import dolfinx.mesh
    from dolfinx import graph

    def create_mesh(comm, cells, element, points, original=dolfinx.mesh.create_mesh):
        x = points[cells].mean(axis=1) / points.max(initial=1e-30)
        ranks = np.where(x[:, 0] < 0.4, 0, 1 + (x[:, 1] > 0.5) * (comm.size - 2)).astype(np.int32)
        owners = graph.adjacencylist(ranks[:, None])._cpp_object
        return original(comm, cells, element, points, partitioner=lambda *_: owners)

    dolfinx.mesh.create_mesh = create_mesh


def solved(mesh, dimension, changes):
    conduction = {"conductivity": "2 W/m/K", "conductance": "4e7 W/m^2/K", "rise": "3 K"}
    heat = {"module": listed("layered").Conduction} | conduction
    problem = {
        "geometry": {"mesh": str(mesh), "unit": "nm"}
        | ({"symmetry": "plane-strain"} if dimension == 2 else {}),
        "regions": {"left": LINEAR | {"initial_soc": 0.1}, "right": LINEAR | {"initial_soc": 0.1}},
        "boundaries": {"hot": {"electrolyte": True}},
        "physics": UNCOUPLED,
        "protocol": {"steps": ["Rest for 1e-6 s"]},
        "modules": {"heat": heat, "m": Moments, "alone": Alone},
    }
    shares = []

    def observe(simulation, *_):
        shares[:] = simulation.comm.allgather([len(p.cells) > 0 for p in simulation.model.parts])

    result = lithiax.run(lithiax.Problem.from_dict(problem | changes), observe=observe)
    names = "first_warming_K", "second_warming_K", *Moments.columns, *Alone.columns
    return [result[name][-1] for name in names], shares


BONDED = {
    "interfaces": [{"between": ["left", "right"], "strength": "9 GPa", "toughness": "9 J/m^2"}]
}


@pytest.mark.parametrize(
    ("dimension", "ranks", "changes"),
    [
        (2, 1, {}),
        (2, 2, {}),
        slow(2, 3, {}),
        slow(2, 2, BONDED),
        slow(2, 3, {"solver": {"linear": "direct"}}),
        slow(2, 2, {"solver": {"linear": "iterative"}}),
        slow(3, 3, {}),
    ],
    ids=str,
)
def test_two_regions_are_coupled_exactly(dimension, ranks, changes, tmp_path):
    (mesh := tmp_path / "boxes.geo").write_text('SetFactory("OpenCASCADE");\n' + BOXES[dimension])
    paths = [str(ROOT / "tests"), str(Path(__file__).parent)]
    script = f"import sys; sys.path += {paths}; import test_interfaces as t; t.main()"
    line = on_ranks(ranks, "-c", script, mesh, dimension, json.dumps(changes))
    done = subprocess.run(line, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found, shares = json.loads(done.stdout)
    assert shares == (
        [[True, False]] + (ranks - 1) * [[False, True]] if ranks > 1 else [[True, True]]
    )
    # The interface resists as 50 nm of the material do, so 3 K fall over 150 nm.
    moment = 1 / 3 + 2 / 4 + 1 / 5 + 7 / 3
    *exact, peak, offset = found
    assert exact == pytest.approx([3 - 3 * 20 / 150, 3 * 30 / 150, moment, moment, 0.5], rel=1e-8)
    assert peak == pytest.approx(1, abs=2e-3 if dimension == 2 else 3e-2)  # w = 3 y^2 - 2 y^3
    assert offset == pytest.approx(2 - 5, rel=1e-8)


def segregating(dimension, **changes):
    layers = [{"region": name, "thickness": "50 nm"} for name in ("core", "shell")]
    keys = {"diffusivity": "1e-16 m^2/s", "rate": "0.01 1/s"}
    problem = {
        "geometry": {"shape": "sphere", "layers": layers, "dimension": dimension},
        "regions": {name: LINEAR | {"initial_soc": 0.2} for name in ("core", "shell")},
        "physics": UNCOUPLED,
        "protocol": {"steps": ["Rest for 50 s", "Rest for 50 s"]},
        "modules": {"own": {"module": listed("segregation").Segregation} | keys},
    }
    return lithiax.Problem.from_dict(problem).replace(changes)


@pytest.mark.parametrize("dimension", [1, slow(2)])
def test_an_interfaces_unknown_has_a_rate_a_field_and_a_checkpoint(dimension, tmp_path):
    lithiax.run(segregating(dimension, **{"protocol.steps": ["Rest for 50 s"]}), tmp_path)
    result = lithiax.run(segregating(dimension), tmp_path, resume=True)
    expected = 0.2 * (1 - np.exp(-0.01 * result["time_s"]))
    assert result["time_s"][-1] == pytest.approx(100)
    assert result["mean_coverage"] == pytest.approx(expected, abs=2e-4)


def test_an_interfaces_unknown_cannot_be_integrated_over_a_region():
    class Misplaced(listed("segregation").Segregation):
        def equations(self):
            v = ufl.TestFunction(self.coverage.function_space)
            yield self.coverage, self.coverage * v * self.model.parts[0].dV

    with pytest.raises(lithiax.InputError, match="may be integrated only there"):
        lithiax.run(segregating(1, **{"modules.own.module": Misplaced}))


def main():
    from mpi4py import MPI

    if MPI.COMM_WORLD.size > 1:
        split_at_the_interface()
    found = solved(sys.argv[1], int(sys.argv[2]), json.loads(sys.argv[3]))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
