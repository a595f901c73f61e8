"""One search for a critical size, by running the body and seeing whether anything breaks."""

import math
from dataclasses import dataclass
from typing import Any

from lithiax.errors import InputError
from lithiax.messages import silenced
from lithiax.problem.schema import units
from lithiax.studies.critical_size.search import Search, Trial, diameter_of

PRECISION = 0.03
"""The width of the last bracket, in the logarithm of the diameter."""
NEAR_STEP, FAR_STEP, LONGEST_STEP = 0.1, 0.4, math.log(4)
"""The first step from the size that the release rate gives, and from any other. Steps double."""
MOST_GROWTH = 25.0
"""The most unknowns, over those of the first trial. A given strength fixes the size of the
cells."""
ELSEWHERE = (
    "Sound material broke away from the first flaw, so its strength sets the critical size. If "
    "only the toughness is meant to count, give a shorter fracture.length."
)


class _BrokenError(Exception):
    """Ends a run at the row in which something has broken."""


@dataclass(frozen=True)
class GrowthSearch(Search):
    def __call__(self) -> tuple[Trial, list[Trial]]:
        """The middle of the last bracket, with what the smallest body that cracked has shown."""
        low, high = map(math.log, self.between)
        start, flaw, step = self._start()
        size, trials = min(max(math.log(start), low), high), dict[float, Trial]()

        def cracks(size: float) -> bool:
            first = next(iter(trials.values()), {"cells": math.inf})
            trials[size] = self._run(math.exp(size), flaw, MOST_GROWTH * first["cells"])
            return bool(trials[size]["cracked"])

        cracked = cracks(size)
        verdict = "cracks at every size" if cracked else "never cracks"
        while (other := min(max(size + (-step if cracked else step), low), high)) != size:
            if cracks(other) != cracked:
                verdict = "critical"
                break
            size, step = other, min(2 * step, LONGEST_STEP)
        safe, unsafe = sorted((size, other))
        while unsafe - safe > PRECISION:
            middle = (safe + unsafe) / 2
            safe, unsafe = (safe, middle) if cracks(middle) else (middle, unsafe)
        end = trials[unsafe] | {"verdict": verdict, "diameter_m": math.exp((safe + unsafe) / 2)}
        return end, [trials[size] for size in sorted(trials)]

    def _start(self) -> tuple[float, dict[str, Any], float]:
        """A diameter, changes to the first flaw, and a first step.

        In a wire, tube or sphere with a flaw, that is the worst one by its energy release rate.
        """
        problem, geometry, fracture = self.problem, self.problem.geometry, self.problem.fracture
        is_round = geometry.shape in ("cylinder", "sphere") and not geometry.has_gap
        is_plain = not (problem.interfaces or any(r.anisotropic for r in problem.regions.values()))
        if not (is_round and is_plain and fracture and fracture.crack and fracture.toughness):
            return diameter_of(problem), {}, FAR_STEP
        elastic = {f'regions."{name}".plasticity': False for name in problem.regions}
        worst, _ = Search(problem.replace(elastic), self.way, self.current, self.between)()
        if worst["verdict"] != "critical":
            return diameter_of(problem), {}, FAR_STEP
        flaw = {"fracture.crack": worst["crack"], "fracture.size": worst["crack_size"]}
        yields = any(region.yields for region in problem.regions.values())
        return worst["diameter_m"], flaw, FAR_STEP if yields else NEAR_STEP

    def _run(self, diameter: float, flaw: dict[str, Any], most_cells: float) -> Trial:
        """A crack's `length` is scaled with the body, and a `strength` is not."""
        from mpi4py import MPI

        from lithiax.geometry import make_grid
        from lithiax.model.quantities import HAS_CRACKED
        from lithiax.physics.fracture.phase_field.module import CoarseCellsError
        from lithiax.running.run import run

        fracture, changes, last = self.problem.fracture, dict(flaw), dict[str, float]()
        if fracture and fracture.length:
            length = fracture.length * diameter / diameter_of(self.problem)
            changes["fracture.length"] = units.write(length, "m")
        design = self.design(diameter, changes)
        if (cells := len(make_grid(design).cells)) > most_cells:
            raise InputError(
                f"between: nothing has cracked so far, and a diameter of {diameter:.3g} m needs "
                f"{cells:,} cells. Give a smaller upper end, or start from a larger body"
            )

        def observe(simulation: Any, state: Any, row: dict[str, float]) -> None:
            last.update(row)
            if simulation.model.get(HAS_CRACKED, state) or row.get("debonded_fraction"):
                raise _BrokenError

        doubts = []
        try:
            with silenced():
                run(design, comm=MPI.COMM_SELF, observe=observe)
            cracked = False
        except _BrokenError:
            cracked = True
        except CoarseCellsError:
            cracked, doubts = True, [ELSEWHERE]
        trial = {"way": self.way, "current": self.rate, "diameter_m": diameter, "cells": cells}
        if design.fracture and design.fracture.crack:
            trial |= {"crack": design.fracture.crack, "crack_size": design.fracture.size}
        moment = {name: last[name] for name in ("time_s", "soc")}
        return trial | moment | {"cracked": int(cracked), "doubts": doubts}
