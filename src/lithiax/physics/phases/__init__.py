"""Phase separation."""

from lithiax.physics.module import Makers
from lithiax.physics.phases.separation import Phases
from lithiax.problem import Problem
from lithiax.problem.phases import with_gradients


def makers(problem: Problem) -> Makers:
    return {"phases": Phases} if with_gradients(problem) else {}
