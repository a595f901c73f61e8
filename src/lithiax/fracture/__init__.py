"""Cracks in wires, tubes and spheres: their energy release rate, from the uncracked solution."""

from lithiax.fracture.history import release_rates
from lithiax.fracture.watch import Monitor as monitor

__all__ = ["monitor", "release_rates"]
