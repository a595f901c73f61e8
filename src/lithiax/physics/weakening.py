"""What a cracked cell still carries: a share g of its stress, and all pressure across the crack.

    M = g M0 + (1 - g) min(n . M0 n, 0) n n

M0 is the Mandel stress of sound material, and n the crack's normal. Flow answers to the stress
that is carried, so a crack is brittle, with plastic material around it. In a crystal the last n n
is C n n / (n n : C n n). Without that its tangent is far from symmetric, and can be singular.
"""

from dataclasses import dataclass, replace
from typing import Any

import ufl
from dolfinx import fem

from lithiax.materials.algebra import Value
from lithiax.materials.kinematics import FiniteStrain
from lithiax.materials.solid import Solid, Stress
from lithiax.materials.tensors import EYE
from lithiax.physics import STRESS
from lithiax.physics.domain import Domain
from lithiax.physics.stored import Entries


@dataclass(frozen=True)
class _Answer:
    """Of a point, from its displacement alone."""

    piola: Value
    mandel: Value
    mean: Value
    """What the field of mean stress is to equal."""

    def weakened(self, kept: Value, pressure: Value, across: Value, piola: Value) -> "_Answer":
        """With a `pressure` on the crack's faces, a unit of which has this `piola` stress."""
        return _Answer(
            kept * self.piola + pressure * piola,
            kept * self.mandel + pressure * across,
            kept * self.mean + pressure / 3,
        )


class Weakening:
    """Its fields are constant in each cell, and whoever grows the cracks sets them."""

    def __init__(self, model: Domain, gradient: Value) -> None:
        self._model, self._gradient = model, gradient
        scalars, vectors = (
            model.space(("DG", 0)),
            model.space(("DG", 0, (model.mesh.geometry.dim,))),
        )
        self.kept, self.loose = fem.Function(scalars), fem.Function(scalars)
        """g, and one in a cell that is so weak that it is no more than the gap of its crack."""
        self.shut = fem.Function(scalars)
        """One in a loose cell whose faces touch. Newton's method would not survive that kink."""
        self.slack = fem.Function(scalars)
        """One in a loose cell that is all but broken, or wide open. It is a linear spring."""
        self.normal, self.facing = fem.Function(vectors), fem.Function(vectors)
        """The crack's normal in the reference body, and in the deformed one."""
        self.kept.x.array[:] = 1
        self.solid_gradient = (1 - self.loose) * gradient if model.kinematics.finite else gradient
        """The displacement gradient, without gaps, which may stretch without bound."""
        self.outputs: dict[Any, dict[str, Entries]] = {}
        """By region, what cracks grow from. It is stored with the stress."""

    def stress(self, part: Any, solid: Solid, mean_stress: Value, state: Value) -> Stress:
        """The field of mean stress is that which is carried. It relieves locking in sound cells."""
        motion, is_loose, g = solid.motion, self.loose > 0.5, self.kept
        shear, soft = solid.material.moduli(solid.soc)
        stronger: Any = _Stronger(solid.material, g)
        stress = replace(solid, material=stronger).stress(mean_stress, state)
        to_cauchy, unmet = motion.cauchy(EYE)[0, 0], stress.mismatch / soft
        sound = _Answer(
            stress.piola + motion.piola((1 - shear * soft) * unmet * EYE),
            stress.cauchy / to_cauchy + unmet * EYE,
            mean_stress + unmet,
        )
        pressure = (1 - g) * ufl.min_value(ufl.inner(sound.mandel, self._across), 0)
        pressed = solid.pressed(self._across)
        firm = sound.weakened(g, pressure, pressed, motion.piola(pressed))
        opening = self._opening(motion, state) * (1 / soft + 4 / 3 * shear)
        contact = (1 - g) * self.shut * opening
        gap, gap_stress, gap_energy = self._gap(motion, state, sound, contact, shear, soft)
        excess = _either(is_loose, gap.mean, firm.mean) - mean_stress
        relief = (1 - self.loose) * g**2 * excess * EYE
        driving = sound.mandel - relief
        energy = _either(is_loose, gap_energy, _energy(driving, shear, soft))
        driving, symmetry = _either(is_loose, gap_stress, driving), self._model.symmetry
        self.outputs[part] = {
            "sound_stress": [driving[at] / STRESS for at in symmetry.symmetric_components],
            "sound_energy": [energy / STRESS],
            "opening": [opening / STRESS],
            "swollen": [motion.stress_free_volume + 0 * g],
            "gradient": [self._gradient[at] for at in symmetry.components],
        }
        return replace(
            stress,
            piola=_either(is_loose, gap.piola, firm.piola)
            + motion.piola((shear * soft - 1) * relief),
            cauchy=_either(is_loose, gap.mandel, to_cauchy * (firm.mandel - relief)),
            mismatch=excess * soft,
            state=_either(is_loose, state, stress.state),
            flow=(1 - self.loose) * stress.flow,
            flow_stress=g * stress.flow_stress,
            energy=(1 - self.loose) * g * stress.energy,
            stored=(1 - self.loose) * g * stress.stored,
        )

    @property
    def _across(self) -> Value:
        facing = self._model.symmetry.vector(self.facing)
        return ufl.outer(facing, facing)

    def _opening(self, motion: FiniteStrain, state: Value) -> Value:
        """The elastic strain across the crack, which sliding does not change."""
        if not motion.finite:
            return ufl.inner(motion.distortion(state), self._across) + motion.dilatation() / 3
        return ufl.inner(EYE + self._gradient, self._thickening(motion, state)) - 1

    def _thickening(self, motion: FiniteStrain, state: Value) -> Value:
        """The derivative of that strain by F."""
        normal, facing = map(self._model.symmetry.vector, (self.normal, self.facing))
        squared = ufl.dot(normal, _metric(motion, state) * normal)
        return ufl.sqrt(squared + 1e-30) * ufl.outer(facing, normal)

    def _gap(
        self,
        motion: FiniteStrain,
        state: Value,
        sound: _Answer,
        pressure: Value,
        shear: Value,
        soft: Value,
    ) -> tuple[_Answer, Value, Value]:
        """A loose cell's answer, with the stress and the energy that it would have if sound.

        It no longer flows, and its faces press on each other without friction. In finite strain it
        has the polynomial energy of Smith, de Goes and Kim (2018), whose stress is linear in an
        opening of any width, where Hencky's would soften and fold the cell:

            G (tr be - 3) / 2 - G (Je - 1) + (K + G / 3) (Je - 1)^2 / 2
        """
        g, across = self.kept, self._across
        if not motion.finite:
            answer = sound.weakened(g, pressure, across, across)
            return answer, sound.mandel, _energy(sound.mandel, shear, soft)
        F, swollen, metric = EYE + self._gradient, motion.stress_free_volume, _metric(motion, state)
        growth, bulk = ufl.det(F) / swollen - 1, 1 / soft + shear / 3
        piola = swollen * shear * F * metric + (bulk * growth - shear) * ufl.cofac(F)
        energy = shear * ((ufl.inner(F * metric, F) - 3) / 2 - growth) + bulk * growth**2 / 2
        spring = (bulk + shear) * swollen ** (1 / 3) * (F - motion.swelling)
        carried = _either(self.slack > 0.5, spring, piola)
        # Its Mandel stress grows with its width, and says nothing of the material beside it.
        answer = _Answer(carried, ufl.zero(3, 3), 0.0).weakened(
            g, pressure, across, swollen * self._thickening(motion, state)
        )
        return answer, piola * F.T / swollen, energy


def _metric(motion: FiniteStrain, state: Value) -> Value:
    """be = F metric F^T."""
    back = ufl.inv(motion.swelling)
    return back * (EYE + state) * back.T


def _energy(mandel: Value, shear: Value, compressibility: Value) -> Value:
    """Per stress-free volume."""
    deviator = ufl.dev(mandel)
    return ufl.inner(deviator, deviator) / (4 * shear) + compressibility * ufl.tr(mandel) ** 2 / 18


class _Stronger:
    """A material whose yield stress is met by the share of its stress that is carried."""

    def __init__(self, material: Any, kept: Value) -> None:
        self._material, self._kept = material, kept

    def __getattr__(self, name: str) -> Any:
        return getattr(self._material, name)

    def value(self, key: str, soc: Value) -> Value:
        value = self._material.value(key, soc)
        return value / self._kept if key == "yield_stress" else value


def _either(condition: Value, one: Value, other: Value) -> Value:
    """Entry by entry, so that the zeros of a symmetry stay known."""
    if not ufl.as_ufl(one).ufl_shape:
        return ufl.conditional(condition, one, other)
    rows = [
        [ufl.conditional(condition, one[i, j], other[i, j]) for j in range(3)] for i in range(3)
    ]
    return ufl.as_matrix(rows)
