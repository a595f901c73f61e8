"""Where a solve was in trouble, and the likely cause."""

from collections.abc import Mapping

import numpy as np

from lithiax.materials.properties import swelling_ratio
from lithiax.observables.recovery import Recovery
from lithiax.physics.model import Model
from lithiax.physics.part import Part
from lithiax.physics.state import State

CRUSHED = 0.3
"""The share of its stress-free volume below which a cell's corner is blamed for a failure."""


def most_crushed(recoveries: Mapping[Part, Recovery], state: State) -> tuple[float, str]:
    """The least volume at any cell's corner, over its stress-free volume, and its place."""
    found = [(np.inf, "")]
    for part, recovery in recoveries.items():
        if len(part.cells):
            corners = recovery.at_corners(state.points[part]["gradient"])
            volume = np.linalg.det(np.eye(3) + recovery.tensors(corners, symmetric=False))
            if part.region.active:
                volume /= swelling_ratio(part.soc.x.array[recovery.nodes], part.region)
            found.append((volume.min(), _place(recovery, recovery.nodes.flat[volume.argmin()])))
    return min(part.fields.mesh.comm.allgather(min(found)))


def diagnosis(
    model: Model, recoveries: Mapping[Part, Recovery], state: State, correction: np.ndarray
) -> str:
    """From the last state that was found, and Newton's last weighted correction after it."""
    share, place = most_crushed(recoveries, state)
    if share < CRUSHED and model.fields.problem.physics.strain == "finite":
        return (
            f"A cell is turning inside out {place}. The surface may be folding onto itself "
            "there: round the corner, change the cell size, or stop at a lower state of charge."
        )
    found = [(-1.0, "No correction could be computed", "the equations are singular or overflow")]
    for part, recovery in recoveries.items() if correction.size else ():
        for unknown in (part.p, part.soc)[: 1 + part.region.active]:
            errors = np.nan_to_num(correction[model.system.blocks[unknown]], nan=-2.0)
            if errors.size:
                node = int(errors.argmax())
                where = f"The error is largest {_place(recovery, node)}"
                found.append((errors[node], where, _cause(part, node, unknown is part.soc)))
    _, where, cause = max(model.system.comm.allgather(max(found)))
    return f"{where}. Likely cause: {cause}."


def _cause(part: Part, node: int, in_soc: bool) -> str:
    soc = part.soc.x.array[node]
    if part.region.active and part.fields.cycling and not 1e-3 < soc < 1 - 1e-3:
        return f"the material is {'empty' if soc < 0.5 else 'full'} and cannot carry the current"
    if in_soc:
        return "the potential does not rise with lithium, or the cells are too coarse for a front"
    return "the body buckles, necks or flows without limit, or a material law is not smooth"


def _place(recovery: Recovery, node: int) -> str:
    fields = recovery.part.fields
    scaled = recovery.coordinates[node, : fields.symmetry.dimension].round(12) + 0.0
    point = fields.body.length * scaled
    return f"in {recovery.part.name!r} at ({', '.join(f'{x:.4g}' for x in point)}) m"
