"""The modules that a problem asks for. One that is not asked for is not even made."""

from collections.abc import Callable
from functools import partial

from lithiax.errors import InputError
from lithiax.fracture import modules as cracks
from lithiax.observables.layers import Layers
from lithiax.physics import ageing, crystals, fronts, phases
from lithiax.physics.contact.module import Contact
from lithiax.physics.distortion import Distortion
from lithiax.physics.domain import Domain
from lithiax.physics.lithium import Lithium
from lithiax.physics.mechanics import Mechanics
from lithiax.physics.module import Module
from lithiax.physics.reaction import Reaction
from lithiax.physics.steadying import Steadying
from lithiax.problem import Problem, contact


def modules_for(problem: Problem) -> dict[str, Callable[[Domain], Module]]:
    """By name, what makes each, in order."""
    makers: dict[str, Callable[[Domain], Module]] = {"mechanics": Mechanics, "lithium": Lithium}
    if problem.protocol:
        makers["reaction"] = Reaction
    if contact.columns(problem):
        makers |= {"contact": Contact, "steadying": Steadying}
    if _may_distort(problem):
        makers["distortion"] = Distortion
    makers |= {**crystals.makers(problem), **ageing.makers(problem), **phases.makers(problem)}
    makers |= fronts.makers(problem)
    if problem.geometry.layered or problem.geometry.flat:
        makers["layers"] = Layers
    makers |= cracks.makers(problem)
    for name, added in (problem.modules or {}).items():
        if name in makers:
            raise InputError(f"modules.{name}: a built-in module of this problem has this name")
        makers[name] = partial(added.module, **added.values)
    if problem.modules:
        from lithiax.observables.swelling import SwellingWatch

        makers["modules.swelling"] = SwellingWatch  # no dotted key can give this name
    return makers


def _may_distort(problem: Problem) -> bool:
    """Even layers stay in shape, and the cells of a crack must be free to open."""
    geometry, cracked = problem.geometry, problem.fracture and problem.fracture.grow
    is_uniform = geometry.layered and not (problem.boundaries or problem.contact)
    return problem.physics.strain == "finite" and not (
        geometry.dimension == 1 or is_uniform or cracked
    )
