"""The weak forms against what must hold exactly."""

import re
from collections import defaultdict
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import LINE, LINEAR, SILICON, shipped, slow, solid

import lithiax
from lithiax.fem.jacobian import Jacobian
from lithiax.model.callbacks import FRAME_WARNING
from lithiax.model.control import Control
from lithiax.running.recorder import Recorder
from lithiax.solvers.time.bdf2 import BDF2


def last_states(problem):
    seen = []
    lithiax.run(problem, observe=lambda simulation, state, _: seen.append((simulation, state)))
    return seen[-1][0], [state for _, state in seen[-3:]]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["sphere", "cylinder"])
@pytest.mark.parametrize("dimension", [1, 2])
def test_free_swelling_is_free_of_stress(shape, dimension):
    swollen = {"material": "silicon-dileo2015", "initial_soc": 0.8}
    result = lithiax.run(solid(swollen, ["Rest for 1 s"], shape=shape, dimension=dimension))
    assert result["volume_ratio"] == pytest.approx(1 + 2.625 * 0.8, rel=1e-6)
    assert np.abs([result["max_von_mises_Pa"], result["max_mean_stress_Pa"]]).max() < 1e4
    assert result["max_plastic_strain"].max() == 0


@pytest.mark.slow
def test_a_rigid_rotation_turns_the_forces_and_changes_nothing_else():
    coarse = {"geometry.dimension": 3, "solver.refinement": 0.25}
    problem = solid(SILICON, ["Lithiate at 5C for 20 s"], "1 um").replace(coarse)
    problem = problem.replace({"contact": False})  # it is turned through its mirror planes
    simulation, states = last_states(problem)
    system, u = simulation.model.system, simulation.functions["u"]
    at, x = system.slices[u], states[-1].x
    assert states[-1].variables[simulation.model.parts[0]]["plastic_strain"].max() > 1e-3

    turn = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
    reference = u.function_space.tabulate_dof_coordinates()
    turned = x.copy()
    turned[at] = ((reference + x[at].reshape(-1, 3)) @ turn.T - reference).ravel()
    held = np.zeros(len(x), dtype=bool)
    held[system.dirichlet] = True
    free = ~held[at].reshape(-1, 3).any(axis=1)

    def disturbed(vector):
        """Out of balance, so that the residual is not zero."""
        vector = vector.copy()
        vector[system.slices[simulation.functions["host.soc"]]] *= 1.1
        system.dirichlet_values[:] = vector[system.dirichlet]  # the supports turn too
        return system.residual(vector)

    before, after = disturbed(x), disturbed(turned)
    forces = [residual[at].reshape(-1, 3)[free] for residual in (before, after)]
    assert forces[1] == pytest.approx(forces[0] @ turn.T, abs=1e-8 * np.abs(forces[0]).max())
    assert after[at.stop :] == pytest.approx(before[at.stop :], rel=1e-7, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        slow("nanotube", {}),
        slow(
            "nanotube",
            LINE | {"physics.quadratic_terms": True, "physics.reaction_area": "deformed"},
        ),
        ("sphere", LINE),
        ("film", LINE),
    ],
)
def test_the_tangent_matches_finite_differences_in_plastic_flow(name, changes):
    steps = {"protocol": {"steps": ["Lithiate at 1C for 400 s"]}}
    simulation, states = last_states(shipped(name, changes | steps))
    guess = 2 * states[-1].x - states[-2].x
    state = simulation.solve(states[-2:], BDF2(2.0, 1 / 3), Control("current", 1.0), guess)
    assert max(points["plastic_strain"].max() for points in state.variables.values()) > 0.01

    system, rng = simulation.model.system, np.random.default_rng(0)
    everything = list(system.slices)
    jacobian = Jacobian(system, everything, everything)
    system.residual(state.x)
    matrix = jacobian.shared()
    jacobian.assemble()
    given, product = matrix.createVecs()
    for columns in system.slices.values():
        direction = np.zeros_like(state.x)
        direction[columns] = rng.normal(size=columns.stop - columns.start)
        direction *= np.abs(state.x) + 1e-3 * np.abs(state.x[columns]).max()
        direction[system.dirichlet] = 0
        given.array[:] = direction
        matrix.mult(given, product)
        # A film's scales leave no one step clear of both rounding and curvature in every block.
        differences = [
            (system.residual(state.x + h * direction) - system.residual(state.x - h * direction))
            / (2 * h)
            for h in (1e-5, 1e-7, 1e-9)
        ]
        for rows in system.slices.values():
            error = np.abs(np.array(differences) - product.array)[:, rows].min(axis=0).max()
            assert error <= 1e-3 * np.abs(product.array[rows]).max() + 1e-9


@pytest.mark.slow
def test_an_inverted_cell_is_reported_by_place_and_time():
    seen = []
    steps = {"protocol": {"steps": ["Lithiate at 1C for 9 s"]}}
    lithiax.run(shipped("nanotube", LINE | steps), observe=lambda *now: seen.append(now))
    simulation, state, row = seen[-1]
    row = defaultdict(float, row)  # An observer is not given the recorder's own readings.
    recorder = Recorder(simulation, None)
    recorder.add(state, row, at=9, landmark=True)
    assert recorder.warnings == []
    state.variables[simulation.model.parts[1]]["gradient"][0, :, 0] = -2
    recorder.add(state, row, at=9, landmark=True)
    assert re.search(r"inside out in 'oxide' at \(1\.\d+e-07\) m, by 9 s", *recorder.warnings)


@pytest.mark.slow
def test_plastic_flow_keeps_volume_and_lithium_held_is_charge_passed():
    volumes = []

    def observe(simulation, state, _):
        symmetry, silicon = simulation.model.symmetry, simulation.model.active[0]
        entries = state.variables[silicon]["state"]
        inverse = np.zeros((*entries.shape[:2], 3, 3)) + np.eye(3)
        for n, (i, j) in enumerate(symmetry.symmetric_components):
            inverse[..., i, j] = inverse[..., j, i] = (i == j) + entries[..., n]
        volumes.append(np.linalg.det(inverse))

    result = lithiax.run(shipped("nanotube"), observe=observe)
    assert result["max_plastic_strain"][-1] > 2
    assert np.array(volumes) == pytest.approx(1, abs=1e-10)
    passed = np.cumsum(np.diff(result["time_s"], prepend=0) * result["c_rate"]) / 3600
    assert result["soc"] == pytest.approx(0.01 + passed, abs=1e-6)


@pytest.mark.parametrize("dimension", [1, slow(2)])
def test_a_film_bends_its_substrate_like_timoshenkos_strip(dimension):
    film = LINEAR | {"initial_soc": 0.1}
    layers = [{"region": "base", "thickness": "3 um"}, {"region": "host", "thickness": "1 um"}]
    problem = solid(film, ["Rest for 1 s"], shape="film", dimension=dimension).replace(
        {
            "geometry.layers": layers,
            "regions.base": {"youngs_modulus": "50 GPa", "poissons_ratio": 0.2},
            "physics": {"strain": "small", "stress_coupling": False},
        }
    )
    mismatch, m, n = 0.09 * 0.1 / 3, 1 / 3, (10 / 0.7) / (50 / 0.8)
    bend = 6 * mismatch * (1 + m) ** 2 / (3 * (1 + m) ** 2 + (1 + m * n) * (m**2 + 1 / (m * n)))
    assert lithiax.run(problem)["curvature_per_m"] == pytest.approx(-bend / 4e-6, rel=1e-4)


def test_an_incompressible_sphere_has_a_smooth_pressure_and_stays_on_its_yield_surface(tmp_path):
    steps = ["Lithiate at 2C for 60 s", "Delithiate at 2C for 30 s"]
    result = lithiax.run(shipped("sphere", LINE | {"protocol": {"steps": steps}}), tmp_path / "out")
    filled, emptied = result.profiles()[60.0], result.profiles()[90.0]
    assert filled["hoop_stress_Pa"][-1] == pytest.approx(-1.75e9, rel=0.01)
    assert emptied["hoop_stress_Pa"][-1] == pytest.approx(1.75e9, rel=0.01)
    mean = filled["radial_stress_Pa"] + 2 * filled["hoop_stress_Pa"]
    assert np.abs(np.diff(mean)).sum() < 1.02 * np.ptp(mean)
    assert result["volume_ratio"] == pytest.approx(1 + 3 * result["soc"], rel=1e-3)


def test_a_failure_past_a_large_elastic_strain_is_put_down_to_it():
    changes = {"regions.silicon.plasticity": False, "physics.stress_coupling": False}
    changes |= LINE | {"protocol.values.rate": "10C"}
    causes = []
    lithiax.run(
        shipped("sphere", changes),
        observe=lambda simulation, state, _: causes.append(simulation.diagnosis(state)),
    )
    assert ["elastic strain passes 20%" in causes[at] for at in (0, -1)] == [False, True]


@pytest.mark.parametrize("volume", [2.0, 3.0])
def test_an_inverted_cell_is_an_error_once_tension_has_passed_its_maximum(volume):
    simulation = lithiax.Simulation(shipped("sphere", LINE))
    model, state = simulation.model, simulation.initial_state()
    own = state.variables[model.parts[0]]
    own["gradient"][0, :, 0], own["volume_ratio"][1] = -2, volume
    with pytest.raises(lithiax.SolverError, match="cavitates") if volume > np.e else nullcontext():
        (warning,) = model.contributions(FRAME_WARNING, state, {"time_s": 0.0})
        assert "inside out" in warning
