"""Crystals against closed forms, against their own energy, and against isotropic material."""

from itertools import product

import meshio
import numpy as np
import pytest
from crystal_support import (
    CONCENTRATION,
    HEXAGONAL,
    IDEAL,
    ORTHORHOMBIC,
    VOLTAGE,
    bunge,
    in_gpa,
    on_image,
    particle,
    stiffness,
)
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from support import FARADAY, UNCOUPLED, solid

import lithiax
from lithiax.geometry import make_grid

MISFIT = np.array([0.06, 0.02, -0.05])
STRAINS = {axis: [0, strain] for axis, strain in zip("abc", MISFIT.tolist(), strict=True)}
CRYSTAL = IDEAL | {"lattice_strain": STRAINS, "stiffness": in_gpa(ORTHORHOMBIC)}
SMALL = {"physics": {"strain": "small"}}


@pytest.mark.slow
def test_a_clamped_crystal_at_finite_strain_has_the_least_energy(tmp_path):
    """Its stress and its voltage are derivatives of that energy. Its sides hold it sheared."""
    axes = bunge(20, 65, 40)

    def energy(free, soc, along_y=(0, 0, 0)):
        deformation = np.eye(3) + np.insert(free, 3, along_y).reshape(3, 3)
        elastic = deformation @ axes / (1 + soc * MISFIT)
        squares, along = np.linalg.eigh(elastic.T @ elastic)
        strain = along * np.log(squares) / 2 @ along.T
        density = np.einsum("ij,ijkl,kl", strain, stiffness(ORTHORHOMBIC), strain) / 2
        return np.prod(1 + soc * MISFIT) * density / 1e9

    free = minimize(energy, np.zeros(6), args=(0.5,), method="BFGS", options={"gtol": 1e-7}).x
    volume = np.linalg.det(np.eye(3) + np.insert(free, 3, [0, 0, 0]).reshape(3, 3))
    piola = [(energy(free, 0.5, dy) - energy(free, 0.5, -dy)) / 2e-14 for dy in 1e-5 * np.eye(3)]
    stress = piola[1] / volume
    work = 1e9 * (energy(free, 0.5 + 1e-5) - energy(free, 0.5 - 1e-5)) / 2e-5

    host = CRYSTAL | {"c_axis": [[20, 65, 40]]}
    held = {side: {"fixed": ["y"]} for side in ("y0", "y1")}
    for (n, axis), (end, sign) in product(((0, "x"), (2, "z")), enumerate((-1, 1))):
        held[f"{axis}{end}"] = {"traction": {"y": f"{sign * piola[n]} Pa"}}
    physics = {"quadratic_terms": True}
    cube = on_image(tmp_path, np.ones((2, 1, 1)), {"host": host}, boundaries=held, physics=physics)
    result = lithiax.run(cube)
    assert abs(stress) > 1e9
    assert result["volume_ratio"][0] == pytest.approx(volume, abs=1e-6)
    assert 3 * result["host.mean_stress_Pa"][0] == pytest.approx(stress, rel=1e-4)
    shift = result["voltage_V"][0] - VOLTAGE
    assert shift == pytest.approx(-work / CONCENTRATION / FARADAY, rel=2e-4)


def eshelby(dimension, nu):
    """Eshelby's tensor of a cylinder along z, or of a sphere."""
    eye = np.diag([1.0, 1.0, dimension - 2.0])
    pairs = np.einsum("ij,kl->ijkl", eye, eye)
    unit = (np.einsum("ik,jl->ijkl", eye, eye) + np.einsum("il,jk->ijkl", eye, eye)) / 2
    if dimension == 3:
        return ((5 * nu - 1) * pairs + 2 * (4 - 5 * nu) * unit) / (15 * (1 - nu))
    axial = 4 * nu * np.einsum("ij,kl->ijkl", eye, np.eye(3) - eye)
    return ((4 * nu - 1) * pairs + 2 * (3 - 4 * nu) * unit + axial) / (8 * (1 - nu))


INCLUSION = """SetFactory("OpenCASCADE");
{shape}(1) = {{0, 0, 0, 1}}; {shape}(2) = {{0, 0, 0, {far}}};
BooleanFragments{{ {kind}{{1, 2}}; Delete; }}{{}}
Physical {kind}("grain") = {{1}}; Physical {kind}("matrix") = {{2}};
Field[1] = MathEval; Field[1].F = "{size} * Max(1, Sqrt(x*x + y*y + z*z))"; Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0; Mesh.ElementOrder = 2;
"""


@pytest.mark.parametrize(
    ("dimension", "angles", "error"),
    [(2, (35, 90, 0), 3e-3), pytest.param(3, (20, 50, 70), 1e-2, marks=pytest.mark.thorough)],
)
def test_a_misfitting_grain_has_eshelbys_stress(tmp_path, dimension, angles, error):
    shear, nu, axes = 40.0, 0.25, bunge(*angles)
    isotropic = {"c11": 3, "c22": 3, "c33": 3} | dict.fromkeys(
        {*ORTHORHOMBIC} - {"c11", "c22", "c33"}, 1
    )
    matrix, grain = shear * stiffness(isotropic), stiffness(ORTHORHOMBIC, axes)
    matrix, grain, own = (x.reshape(9, 9) for x in (matrix, grain, eshelby(dimension, nu)))
    slope = (axes * MISFIT @ axes.T).ravel()
    equivalent = np.linalg.lstsq((grain - matrix) @ own + matrix, grain @ slope / 2)[0]
    stress = grain @ (own @ equivalent - slope / 2)

    plane = {"shape": "Disk", "kind": "Surface", "far": 50, "size": 0.2}
    words = (
        plane if dimension == 2 else {"shape": "Sphere", "kind": "Volume", "far": 12, "size": 0.3}
    )
    (path := tmp_path / "inclusion.geo").write_text(INCLUSION.format(**words))
    data = {
        "geometry": {"mesh": str(path), "unit": "um"},
        "regions": {
            "grain": CRYSTAL | {"c_axis": [angles]},
            "matrix": {"youngs_modulus": f"{2.5 * shear} GPa", "poissons_ratio": nu},
        },
        "equilibrium": {"soc": [0.5]},
    }
    data["geometry"] |= {"symmetry": "plane-strain"} if dimension == 2 else {}
    result = lithiax.run(lithiax.Problem.from_dict(data | SMALL), tmp_path / "out")
    frame = result.frame()
    inside = frame.fields["cauchy_stress"][frame.fields["soc"] > 0].reshape(-1, 9)
    assert inside.mean(axis=0) == pytest.approx(stress, abs=error * np.abs(stress).max())
    shift = result["voltage_V"][0] - VOLTAGE
    assert shift == pytest.approx(stress @ slope / CONCENTRATION / FARADAY, rel=error)


@pytest.mark.slow
@pytest.mark.parametrize("strain", ["finite", pytest.param("small", marks=pytest.mark.thorough)])
def test_a_crystal_whose_axes_are_alike_is_isotropic(strain):
    """It flows, and its lithium follows the stress, by other equations than the isotropic ones."""
    shared = IDEAL | {"yield_stress": "20 MPa", "initial_soc": 0.1, "stress_free_soc": 0.1}
    quick, soc = "1e-15 m^2/s", np.linspace(0, 1, 401)
    plain = {"swelling": 0.3, "youngs_modulus": "100 GPa", "poissons_ratio": 0.25}
    linear = np.cbrt(1 + 0.3 * (soc - 0.1)) - 1 if strain == "finite" else 0.1 * soc
    table = {"soc": soc.tolist(), "values": linear.tolist()}
    crystal = {
        "lattice_strain": {"a": table, "c": table},
        "stiffness": in_gpa({"c11": 120, "c12": 40, "c44": 40}),
        "chemical_diffusivity": {"a": quick, "c": quick},
        "c_axis": "radial",
    }
    steps = ["Lithiate at 2C for 15 min", "Delithiate at 2C for 5 min"]
    one, other = (
        lithiax.run(solid(shared | keys, steps, "1 um", physics={"strain": strain}))
        for keys in (plain | {"chemical_diffusivity": quick}, crystal)
    )
    assert one["max_plastic_strain"][-1] > 1e-3
    for column in ("surface_soc", "volume_ratio", "centre_stress_Pa", "mean_plastic_strain"):
        assert other[column][-1] == pytest.approx(one[column][-1], rel=3e-3), column
    assert other["voltage_V"][-1] == pytest.approx(one["voltage_V"][-1], abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.thorough)])
def test_turning_the_mesh_and_the_axes_together_changes_nothing(tmp_path, dimension):
    """Grains of orthorhombic crystal that flow, at finite strain, with directional diffusion."""
    shape = {"dimension": dimension, "cell_size": "0.6 um"}
    grid = make_grid(particle({"material": "nmc811"}, grains=4, geometry=shape))
    tilts = 90 if dimension == 2 else [20, 60, 100, 130]
    angles = np.column_stack(np.broadcast_arrays([10, 60, 125, 160], tilts, [0, 90, 90, 0]))
    host = CRYSTAL | {"yield_stress": "400 MPa", "initial_soc": 0.05, "stress_free_soc": 0.05}
    host["diffusivity"] = {"a": "2e-15 m^2/s", "b": "8e-15 m^2/s", "c": "1e-15 m^2/s"}
    results = []
    for turn in (np.eye(3), bunge(37, 0, 0) if dimension == 2 else bunge(37, 61, 12)):
        points = np.pad(grid.points, [(0, 0), (0, 3 - dimension)]) @ turn.T
        cells = [("triangle" if dimension == 2 else "tetra", grid.corners)]
        mesh = meshio.Mesh(points, cells, cell_data={"grain": [grid.cell_data["grain"]]})
        mesh.write(path := tmp_path / "grains.vtu")
        turned = Rotation.from_matrix([turn @ bunge(*row) for row in angles])
        data = {
            "geometry": {"mesh": str(path), "unit": "um"},
            "regions": {"host": host | {"c_axis": turned.as_euler("ZXZ", degrees=True).tolist()}},
            "boundaries": {"surface": {"electrolyte": True}},
            "protocol": {"steps": ["Lithiate at 2C for 5 min"]},
        }
        data["geometry"] |= {"symmetry": "generalised-plane-strain"} if dimension == 2 else {}
        results.append(lithiax.run(lithiax.Problem.from_dict(data)))
    one, other = ({name: x[-1] for name, x in result.history.items()} for result in results)
    assert one["mean_plastic_strain"] > 1e-3
    assert one["max_von_mises_Pa"] == pytest.approx(4e8, rel=0.02)
    for column in ("max_principal_stress_Pa", "mean_plastic_strain", "surface_soc", "voltage_V"):
        assert other[column] == pytest.approx(one[column], rel=2e-4), column


@pytest.mark.slow
@pytest.mark.parametrize(("c_axis", "diffusivity"), [([1, 0, 0], 1e-15), ([0, 1, 0], 2e-16)])
def test_lithium_crosses_a_slab_with_the_diffusivity_of_that_axis(tmp_path, c_axis, diffusivity):
    """Under a steady flux the surface is ahead of the mean by rate L^2 / 3 D."""
    host = IDEAL | {"youngs_modulus": "100 GPa", "poissons_ratio": 0.3, "initial_soc": 0.1}
    host |= {"diffusivity": {"a": "1e-15 m^2/s", "c": "2e-16 m^2/s"}, "c_axis": c_axis}
    slab = on_image(
        tmp_path,
        np.ones((40, 1)),
        {"host": host},
        geometry={"unit": "5 nm"},
        boundaries={"y1": {"electrolyte": True}},
        physics=UNCOUPLED,
        protocol={"steps": ["Lithiate at 2C until soc = 0.7"]},
    )
    ahead = lithiax.run(slab)["surface_soc"][-1] - 0.7
    assert ahead == pytest.approx(2 / 3600 * 2e-7**2 / 3 / diffusivity, rel=2e-3)


def test_averaged_grains_keep_the_volume_of_their_crystal_and_bear_no_stress():
    host = IDEAL | {"stiffness": in_gpa(HEXAGONAL), "c_axis": "averaged"}
    host["lattice_strain"] = {"a": [0, 0.02], "c": [0, -0.05]}
    result = lithiax.run(solid(host, None, equilibrium={"soc": [0.5]}))
    assert result["volume_ratio"][0] == pytest.approx(1.01**2 * 0.975, rel=1e-7)
    assert result["max_von_mises_Pa"][0] < 1e3
