"""Meshes: the built-in shapes and users' files, with named regions and boundaries."""

from lithiax.geometry.body import Body, distribute
from lithiax.geometry.build import make_grid
from lithiax.geometry.description import describe
from lithiax.geometry.drawing import draw
from lithiax.geometry.grid import Grid

__all__ = ["Body", "Grid", "describe", "distribute", "draw", "make_grid"]
