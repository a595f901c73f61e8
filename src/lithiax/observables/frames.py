"""Fields on quadratic cells, with nodes of their own for each region."""

from collections.abc import Mapping

import basix.ufl
import numpy as np
from dolfinx import cpp

from lithiax.observables.recovery import Nodal, Recovery
from lithiax.physics.model import Model
from lithiax.physics.part import Part
from lithiax.results.fields import Patch


class Frames:
    """This rank's `patch` of the body, and the fields on it."""

    def __init__(self, model: Model, recoveries: Mapping[Part, Recovery]) -> None:
        self.model, self._recoveries = model, recoveries
        fields, space = model.fields, model.fields.u.function_space
        quadratic = basix.ufl.element("Lagrange", fields.cell, 2).basix_element.points
        self._basis = recoveries[model.parts[0]].element.tabulate(0, quadratic)[0]
        self._cells, nodes, start = {}, [], 0
        for part in model.parts:
            listed = space.dofmap.list[part.cells]
            own, numbers = np.unique(listed, return_inverse=True)
            self._cells[part] = start + numbers.reshape(listed.shape)
            nodes.append(own)
            start += len(own)
        self._nodes = np.concatenate(nodes)
        self._points = space.tabulate_dof_coordinates()[self._nodes]
        order = np.argsort(cpp.io.perm_vtk(fields.mesh.topology.cell_type, len(quadratic)))
        first = sum(model.system.comm.allgather(start)[: model.system.comm.rank])
        self.patch = Patch(
            cell_type=fields.mesh.topology.cell_name(),
            points=fields.body.length * self._points,
            cells=first + np.concatenate(list(self._cells.values()))[:, order],
            region=np.repeat(range(len(model.parts)), [len(p.cells) for p in model.parts]),
            region_names=tuple(part.name for part in model.parts),
            symmetry=fields.body.symmetry,
        )

    def frame(self, nodal: Mapping[Part, Nodal]) -> dict[str, np.ndarray]:
        """The fields of the state that the model shows."""
        model, count = self.model, len(self._nodes)
        frame = {"displacement": self._displacement()}
        for part, cells in self._cells.items():
            soc = part.soc.x.array
            linear = {
                "soc": soc,
                "chemical_potential": model.fields.RT * model.potential(part)
                if part.region.active
                else 0 * soc,
                "cauchy_stress": nodal[part].stress,
                "von_mises_stress": nodal[part].von_mises,
                "plastic_strain": nodal[part].plastic_strain,
            }
            for name, values in linear.items():
                field = frame.setdefault(name, np.zeros((count, *values.shape[1:])))
                corners = values[self._recoveries[part].nodes]
                field[cells] = np.einsum("nv,cv...->cn...", self._basis, corners, optimize=True)
        return frame

    def _displacement(self) -> np.ndarray:
        fields, symmetry = self.model.fields, self.model.fields.symmetry
        moved = fields.u.x.array.reshape(-1, symmetry.dimension)[self._nodes]
        if symmetry.uniform:
            moved += np.transpose(symmetry.uniform(self._points.T, fields.stretches.x.array))
        return fields.body.length * np.pad(moved, [(0, 0), (0, 3 - symmetry.dimension)])
