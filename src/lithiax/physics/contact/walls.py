"""What is rigid: the problem's walls, and the planes in which the body meets its mirror image."""

from dataclasses import dataclass

import numpy as np

from lithiax.geometry.walls import Wall, walls_of
from lithiax.physics.contact.faces import FLAT, Faces
from lithiax.physics.contact.search import Points
from lithiax.physics.supports import AXES


@dataclass(frozen=True, eq=False)
class Obstacle:
    wall: Wall
    points: Points
    """Those of this rank that may touch it."""


def obstacles(faces: Faces) -> tuple[list[Obstacle], np.ndarray]:
    """The problem's walls, then the mirrors; and for each facet, whether anything can touch it."""
    model, nodes = faces.model, faces.reference[faces.nodes]
    is_free, mirrors = np.ones(len(nodes), dtype=bool), []
    unseen = faces.fixed >= 0
    while unseen.any():
        axis, facet = int(faces.fixed[unseen][0]), unseen.argmax()
        level = float(nodes[facet, 0, axis])
        heights = nodes[..., axis] - level
        stretch = (faces.fixed == axis) & (np.abs(heights[:, 0]) < 2 * FLAT)
        unseen &= ~stretch
        for side in (1, -1):
            is_before = (side * heights > -2 * FLAT).all(axis=1)
            if is_before.all():
                is_free &= ~stretch
            else:  # it may still be the mirror of the bodies that it holds
                is_before = np.isin(
                    faces.piece, np.setdiff1d(faces.piece[stretch], faces.piece[~is_before])
                )
            if is_before.any():
                name = f"the mirror plane {AXES[axis]} = {level * model.length + 0.0:.4g} m"
                mirrors.append((Wall(name, (axis,), level, side), is_before))
    walls = walls_of(model.problem, model.body.symmetry, model.length, faces.reference)
    places = faces.sheet.at_points @ nodes[faces.own]

    def obstacle(wall: Wall, facets: np.ndarray, least: float) -> Obstacle:
        bare = (facets & faces.is_bare)[faces.own, None]
        rows, point = np.nonzero(bare & (wall.height(places) > least))
        return Obstacle(wall, Points(faces.own[rows], point))

    found = [obstacle(wall, is_free, -np.inf) for wall in walls]
    # The points that lie in a mirror are held there.
    return found + [obstacle(wall, is_free & before, 4 * FLAT) for wall, before in mirrors], is_free
