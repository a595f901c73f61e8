"""Elastic strains that no real electrode bears."""

from collections.abc import Iterator

import numpy as np

from lithiax.model import quantities
from lithiax.model.columns import Row
from lithiax.model.domain import Domain
from lithiax.model.moduli import stiffest
from lithiax.model.part import Part
from lithiax.model.state import State
from lithiax.parallel import gathered

MOST_STRAIN = 0.2
"""No active material bears more elastically. A passive coat may well be a rubber."""


class OverstrainCheck:
    def __init__(self, model: Domain) -> None:
        self._model = model
        self._bearable = {part.name: MOST_STRAIN * _largest_modulus(part) for part in model.active}

    def warnings(self, row: Row) -> Iterator[str]:
        for name, stress in self._bearable.items():
            if row[f"{name}.max_von_mises_Pa"] > stress:
                yield (
                    f"The elastic strain in {name!r} passes {MOST_STRAIN:.0%}. A real material "
                    "would flow or break first, and stress coupling may turn unstable."
                )

    def cause(self, state: State) -> str | None:
        """The likely cause of a failure, if the elastic strain is past `MOST_STRAIN` somewhere."""
        model, found = self._model, [(1.0, "")]
        for part, nodal in model.need(quantities.NODAL_STRESS, state).items():
            if part.name in self._bearable and len(part.cells):
                node = nodal.von_mises.argmax()
                place = model.place(part, part.recovery.coordinates[node])
                found.append((nodal.von_mises[node] / self._bearable[part.name], place))
        place = max(gathered(model.comm, max(found)))[1]
        return (
            f"The elastic strain passes {MOST_STRAIN:.0%} in {place}. There the elastic law may "
            "have no stable equilibrium, and a real material would flow or break. Give it a "
            "`yield_stress`, or stop at a lower state of charge."
            if place
            else None
        )


def _largest_modulus(part: Part) -> float:
    """In pascals. A crystal may be far stiffer along one axis than on average."""
    if not part.region.stiffness:
        return stiffest(part)
    constants = part.numbers.elastic_constants(np.array([0.0, 1.0]))
    return float(max(np.max(one) for one in constants.values()))
