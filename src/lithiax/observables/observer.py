"""The history columns of a state, and the way to its profile and fields."""

from collections import Counter
from functools import cached_property

import numpy as np

from lithiax.constants import HOUR
from lithiax.observables import trouble
from lithiax.observables.frames import Frames
from lithiax.observables.line import Line
from lithiax.observables.recovery import Nodal, Recovery, mean_stress
from lithiax.physics.model import Model
from lithiax.physics.part import Part
from lithiax.physics.state import State

type Row = dict[str, float]


class Observer:
    """Every rank calls every method."""

    def __init__(self, model: Model) -> None:
        self.model, self.fields, self.comm = model, model.fields, model.system.comm
        self.recoveries = {part: Recovery(part) for part in model.parts}
        lined = self.fields.body.layered or self.fields.problem.geometry.flat
        self.line = Line(model, self.recoveries) if lined else None
        self._active_volume = sum(model.volumes[part] for part in model.active)
        self._point_volumes = {
            part: volumes.reshape(len(part.cells), len(part.points.weights))
            for part, volumes in model.point_volumes.items()
        }
        self._shown: tuple[object, dict[Part, Nodal]] = (None, {})

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.model, self.recoveries)

    def frame(self, state: State) -> dict[str, np.ndarray]:
        return self.frames.frame(self._show(state))

    def profile(self, state: State) -> dict[str, np.ndarray]:
        if self.line is None:
            raise ValueError("only a sphere, cylinder or film has a profile")
        return self.line.profile(state, self._show(state))

    def row(self, state: State) -> Row:
        """The columns that a state fixes by itself, and some readings that the studies need."""
        model, nodal = self.model, self._show(state)
        own = [(self._sums(p, state), self._peaks(p, nodal[p])) for p in model.parts]
        row: Row = {}
        total: Counter[str] = Counter()
        for part, *ranks in zip(model.parts, *self.comm.allgather(own), strict=True):
            sums = {name: sum(rank[0][name] for rank in ranks) for name in ranks[0][0]}
            peaks = {name: max(rank[1][name] for rank in ranks) for name in ranks[0][1]}
            total.update(sums)
            row |= {name: max(peak, row.get(name, peak)) for name, peak in peaks.items()}
            row[f"{part.name}.soc"] = sums["soc"] / model.volumes[part]
            row[f"{part.name}.mean_stress_Pa"] = sums["stress"] / sums["stressed"]
            row[f"{part.name}.max_von_mises_Pa"] = peaks["max_von_mises_Pa"]
        volume, fields = sum(model.volumes.values()), self.fields
        row |= {
            "soc": total["lithium"] / model.capacity,
            "lithium_mol_per_m3": fields.concentration * total["lithium"] / volume,
            "volume_ratio": total["deformed"] / volume,
            "mean_plastic_strain": total["plastic_strain"] / self._active_volume,
            "plastic_dissipation_J_per_m3": total["work"] / self._active_volume,
        }
        row |= self._circuit(total["heat"]) | (self.line.columns(nodal) if self.line else {})
        return {name: float(value) for name, value in row.items()}

    def inversion(self, state: State) -> str | None:
        """The place of a cell that has turned inside out, if there is one."""
        share, place = trouble.most_crushed(self.recoveries, state)
        return place if share <= 0 else None

    def diagnosis(self, state: State, correction: np.ndarray) -> str:
        self.model.show(state.x)
        return trouble.diagnosis(self.model, self.recoveries, state, correction)

    def _show(self, state: State) -> dict[Part, Nodal]:
        self.model.show(state.x)
        if self._shown[0] is not state.points:
            nodal = {p: recovery.nodal(state.points[p]) for p, recovery in self.recoveries.items()}
            self._shown = state.points, nodal
        return self._shown[1]

    def _circuit(self, diffusion_heat: float) -> Row:
        model, fields = self.model, self.fields
        if not fields.cycling:
            voltage = -fields.thermal_voltage * fields.mu.x.array[0]
            return {"voltage_V": voltage, "equilibrium_voltage_V": voltage}
        power = fields.RT * fields.concentration / self._active_volume
        return {
            "voltage_V": fields.thermal_voltage * fields.circuit.x.array[0],
            "equilibrium_voltage_V": -fields.thermal_voltage * model.surface_mean(model.potential),
            "surface_soc": model.surface_mean(lambda part: part.soc.x.array),
            "insertion_rate": fields.circuit.x.array[1],
            "supply_rate": model.rate("supply") * HOUR / model.capacity,
            "reaction_power": power * model.rate("heat"),
            "diffusion_power": power * diffusion_heat,
        }

    def _sums(self, part: Part, state: State) -> Row:
        points, volumes = state.points[part], self._point_volumes[part]
        deformed = volumes * points["volume_ratio"][..., 0]
        stressed = deformed if self.fields.problem.physics.strain == "finite" else volumes
        soc = self.model.node_volumes[part] @ part.soc.x.array
        return {
            "soc": soc,
            "lithium": part.share * soc,
            "deformed": deformed.sum(),
            "stressed": stressed.sum(),
            "stress": np.vdot(
                stressed, mean_stress(self.recoveries[part].tensors(points["stress"]))
            ),
            "plastic_strain": part.region.active * np.vdot(volumes, points["plastic_strain"]),
            "work": np.vdot(volumes, points["work"]),
            "heat": np.vdot(volumes, points["diffusion_heat"]),
        }

    def _peaks(self, part: Part, nodal: Nodal) -> Row:
        areas = self.model.node_areas.get(part)
        wet = np.empty(0) if areas is None else part.soc.x.array[areas > 0]
        values = {
            "max_principal_stress_Pa": np.linalg.eigvalsh(nodal.stress),
            "max_von_mises_Pa": nodal.von_mises,
            "max_mean_stress_Pa": mean_stress(nodal.stress),
            "max_plastic_strain": nodal.plastic_strain,
            "fullest_surface": wet,
            "emptiest_surface": 1 - wet,
        }
        return {name: array.max(initial=-np.inf) for name, array in values.items()}
