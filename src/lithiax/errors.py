"""The two ways in which a run fails."""


class InputError(ValueError):
    """The problem, a table, a mesh or an option is wrong. The message names the cause."""


class SolverError(RuntimeError):
    """A valid problem could not be solved. The message names the step, the time and the place."""
