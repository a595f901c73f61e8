"""Finite and small strain behind one interface.

The plastic `state` is a symmetric tensor that is zero in virgin material: Cp^-1 - I in finite
strain, the plastic strain in small strain.
"""

from dataclasses import dataclass
from typing import ClassVar

import ufl

from lithiax.materials.algebra import Value
from lithiax.materials.tensors import EYE, deviatoric_exp, deviatoric_log, isochoric, symmetric


@dataclass(frozen=True)
class FiniteStrain:
    """F = Fe Fp Fs, with Fs = Js^(1/3) I and det Fp = 1."""

    gradient: Value
    """Of the displacement: F - I."""
    swelling: Value
    """Js."""
    finite: ClassVar[bool] = True

    @property
    def F(self) -> Value:
        return EYE + self.gradient

    @property
    def stress_free_volume(self) -> Value:
        """The volume, per reference volume, that elastic energy and Mandel stress refer to."""
        return self.swelling

    def dilatation(self) -> Value:
        """ln Je."""
        return ufl.ln(ufl.det(self.F) / self.swelling)

    def distortion(self, state: Value) -> Value:
        """The deviatoric logarithmic elastic strain, in the deformed body."""
        return deviatoric_log(isochoric(symmetric(self.F * (EYE + state) * self.F.T))) / 2

    def state(self, distortion: Value) -> Value:
        """The plastic state that leaves this elastic distortion."""
        back = ufl.inv(self.F)
        return isochoric(symmetric(back * deviatoric_exp(2 * distortion) * back.T)) - EYE

    @staticmethod
    def carry_on(state: Value, earlier: Value, share: Value) -> Value:
        """Repeat a `share` of the flow that led from `earlier` to `state`.

        The quadratic term keeps to the geodesic, without which BDF2 would be of first order.
        """
        change = state - earlier
        bend = symmetric(change * symmetric(ufl.inv(EYE + state)) * change)
        return state + share * change + share * (1 + share) / 2 * bend

    def piola(self, mandel: Value) -> Value:
        return self.swelling * mandel * ufl.inv(self.F).T

    def cauchy(self, mandel: Value) -> Value:
        return self.swelling / ufl.det(self.F) * mandel

    def spatial(self, vector: Value) -> Value:
        """A reference gradient as a gradient in the deformed body."""
        return ufl.inv(self.F).T * vector

    def area(self, normal: Value) -> Value:
        """Nanson's formula: deformed area times normal, per reference area."""
        return ufl.cofac(self.F) * normal


@dataclass(frozen=True)
class SmallStrain(FiniteStrain):
    """The linearisation: strains add, and the body keeps its reference shape."""

    finite: ClassVar[bool] = False

    @property
    def stress_free_volume(self) -> Value:
        return 1.0

    def dilatation(self) -> Value:
        return ufl.tr(self.gradient) - (self.swelling - 1)

    def distortion(self, state: Value) -> Value:
        return ufl.dev(ufl.sym(self.gradient)) - state

    def state(self, distortion: Value) -> Value:
        return ufl.dev(ufl.sym(self.gradient)) - distortion

    @staticmethod
    def carry_on(state: Value, earlier: Value, share: Value) -> Value:
        return state + share * (state - earlier)

    def piola(self, mandel: Value) -> Value:
        return mandel

    def cauchy(self, mandel: Value) -> Value:
        return mandel

    def spatial(self, vector: Value) -> Value:
        return vector

    def area(self, normal: Value) -> Value:
        return normal


KINEMATICS = {"finite": FiniteStrain, "small": SmallStrain}
