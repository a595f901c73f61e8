"""The line through the layers of a sphere, cylinder or film, or along a wafer's axis."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from lithiax.materials.properties import evaluate, swelling_ratio
from lithiax.observables.recovery import Nodal, Recovery
from lithiax.physics.model import Model
from lithiax.physics.part import Part
from lithiax.physics.state import State

type Columns = dict[str, np.ndarray]


class Line:
    """The nodes on it, from the inside out. One on an interface counts for both regions."""

    def __init__(self, model: Model, recoveries: Mapping[Part, Recovery]) -> None:
        self.model, self.fields, self._recoveries = model, model.fields, recoveries
        upright = self.fields.problem.geometry.flat and self.fields.symmetry.dimension == 2
        self._axes = {"radial": int(upright), "hoop": 2, "axial": int(not upright)}
        self._nodes, self._moved = {}, {}
        for part, recovery in recoveries.items():
            owned = recovery.coordinates[: part.space.dofmap.index_map.size_local]
            aside = np.abs(np.delete(owned, self._axes["radial"], axis=1)).max(axis=1)
            self._nodes[part] = nodes = np.flatnonzero(aside < 1e-9)
            moved = np.zeros(len(recovery.coordinates), dtype=int)
            corners = recovery.nodes.shape[1]
            moved[recovery.nodes] = self.fields.u.function_space.dofmap.list[part.cells, :corners]
            self._moved[part] = moved[nodes] * self.fields.symmetry.dimension + int(upright)

    def columns(self, nodal: Mapping[Part, Nodal]) -> dict[str, float]:
        """The history columns that belong to a layered shape, of the state that the model shows."""
        line, problem = (
            self._gathered(lambda part: self._basics(part, nodal[part])),
            self.fields.problem,
        )
        position, deformed = line["position_m"], line["deformed_position_m"]
        if not problem.geometry.flat:
            # On a free surface the radial stress is nothing but the error of the mean stress.
            error = 0.0 if problem.boundaries else line["radial_stress_Pa"][-1]
            return {
                "centre_stress_Pa": sum(line[f"{way}_stress_Pa"][0] for way in self._axes) / 3,
                "surface_hoop_stress_Pa": line["hoop_stress_Pa"][-1] - error,
                "cavity": deformed[0] / position[0] if position[0] > 1e-9 * position[-1] else 1.0,
            }
        curvature = self._curvature() / self.fields.body.length
        top, substrate = np.flatnonzero(line["region"] == 0)[-1], self.model.parts[0].region
        if top == len(position) - 1:
            return {"curvature_per_m": curvature}
        young, poisson = (
            evaluate(law, line["soc"][: top + 1], substrate).mean()
            for law in (substrate.youngs_modulus, substrate.poissons_ratio)
        )
        below, above = deformed[top] - deformed[0], deformed[-1] - deformed[top]
        stoney = young / (1 - poisson) * below**2 * curvature / (6 * above)
        return {"curvature_per_m": curvature, "film_stress_Pa": stoney}

    def profile(self, state: State, nodal: Mapping[Part, Nodal]) -> Columns:
        return self._gathered(
            lambda p: self._basics(p, nodal[p]) | self._details(p, state, nodal[p])
        )

    def _curvature(self) -> float:
        """A film's is an unknown. A wafer's is fitted to the inner half of its bottom."""
        if self.fields.symmetry.stretches:
            return float(self.fields.stretches.x.array[1])
        nodes, radii = self._bottom
        own = np.array([radii, self.fields.u.x.array[2 * nodes + 1]])
        radii, heights = np.hstack(self.model.system.comm.allgather(own))
        return float(np.polyfit(radii**2 / 2, heights, 1)[0])

    @cached_property
    def _bottom(self) -> tuple[np.ndarray, np.ndarray]:
        space, radius = self.fields.u.function_space, self.fields.problem.geometry.radius or 0.0
        x, y, _ = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local].T
        nodes = np.flatnonzero((np.abs(y) < 1e-9) & (x * self.fields.body.length < 0.51 * radius))
        return nodes, x[nodes]

    def _basics(self, part: Part, nodal: Nodal) -> Columns:
        nodes, length = self._nodes[part], self.fields.body.length
        position = self._recoveries[part].coordinates[nodes, self._axes["radial"]]
        return {
            "position_m": length * position,
            "deformed_position_m": length * (position + self.fields.u.x.array[self._moved[part]]),
            "region": np.full(len(nodes), self.model.parts.index(part)),
            "soc": part.soc.x.array[nodes],
            **{f"{way}_stress_Pa": nodal.stress[nodes, i, i] for way, i in self._axes.items()},
        }

    def _details(self, part: Part, state: State, nodal: Nodal) -> Columns:
        recovery, nodes, region = self._recoveries[part], self._nodes[part], part.region
        points, soc, i = state.points[part], part.soc.x.array[nodes], self._axes["radial"]
        gradient = recovery.tensors(recovery.at_nodes(points["gradient"])[nodes], symmetric=False)
        plastic = recovery.tensors(points["state"])[..., i, i, None]
        finite = self.fields.problem.physics.strain == "finite"
        log_stretch = -np.log1p(plastic) / 2 if finite else plastic
        log_stretch = recovery.at_nodes(log_stretch)[nodes, 0]
        potential = self.model.potential(part)[nodes] if region.active else 0 * soc
        return {
            "chemical_potential_J_per_mol": self.fields.RT * potential,
            **{f"{way}_stretch": 1 + gradient[:, j, j] for way, j in self._axes.items()},
            "radial_plastic_stretch": np.exp(log_stretch) if finite else 1 + log_stretch,
            "plastic_strain": nodal.plastic_strain[nodes],
            "von_mises_Pa": nodal.von_mises[nodes],
            "youngs_modulus_Pa": evaluate(region.youngs_modulus, soc, region),
            "poissons_ratio": evaluate(region.poissons_ratio, soc, region),
            "swelling_ratio": swelling_ratio(soc, region) if region.active else 1 + 0 * soc,
        }

    def _gathered(self, columns: Callable[[Part], Columns]) -> Columns:
        own = [columns(part) for part in self.model.parts]
        table = np.hstack([np.array(list(piece.values())) for piece in own])
        whole = dict(zip(own[0], np.hstack(self.model.system.comm.allgather(table)), strict=True))
        order = np.lexsort((whole["position_m"], whole["region"]))
        return {name: column[order] for name, column in whole.items()}
