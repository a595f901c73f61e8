"""A property or an open-circuit voltage, from a table against the state of charge."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from lithiax.constants import FARADAY, GAS_CONSTANT
from lithiax.errors import InputError
from lithiax.problem.laws import Dilute, Hysteresis, Lattice, RegularSolution, TanhFit, branches
from lithiax.problem.section import ENCLOSING, FRACTION, Choice, Quantity, Section
from lithiax.problem.smoothing import Polyline, has_spinodals, smoothed
from lithiax.problem.tables.branches import branch_by_charge, branch_by_soc, columns_of_branch
from lithiax.problem.tables.counters import read_capacity
from lithiax.problem.tables.headings import CAPACITY, SPECIFIC_CAPACITY, VOLTAGE, Column
from lithiax.problem.tables.modes import mode_column, read_ways, way_of
from lithiax.problem.tables.table import Table, TableFile
from lithiax.problem.tables.tidying import HARMLESS_SHARE, OVERSHOOT, Readings
from lithiax.problem.units import convert, parse, spelled

SOC_NAMES = (
    r"soc|x|sto|stoichiometry|state of charge|lithiation|(?:filling|lithiated) fraction",
    r"normali[sz]ed capacity|theta|soc .*|.* soc",
    SPECIFIC_CAPACITY,
    *CAPACITY,
)
VOLTAGE_NAMES = (*VOLTAGE[:3], r"v|u|e|oc[vp].*|.*(?:voltage|potential).*", VOLTAGE[3])
MOST_POINTS = 100_000
NEARLY_WHOLE = 0.9
_SMOOTHED = "the points are ragged, so the solver follows a smooth, falling curve"


@dataclass(frozen=True)
class Curve:
    """Straight lines between values `y` at rising states of charge `x`.

    A measured voltage keeps its noise here, and loses it in `followed`.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was tidied in reading it, for the user."""
    separates: bool = False
    """Whether it is a voltage whose rises are spinodals, and not noise."""

    @cached_property
    def followed(self) -> Polyline:
        """The corners that the solver follows, if this is an open-circuit voltage."""
        return (np.array(self.x), np.array(self.y)) if self.separates else smoothed(self.x, self.y)

    def shortfall(self, key: str, *, ends_steps: bool = False) -> Iterator[str]:
        """A warning, if it leaves out much of the way from empty to full."""
        if self.x[-1] - self.x[0] < NEARLY_WHOLE:
            covers = f"{key} covers soc {self.x[0]:g} to {self.x[-1]:g} only."
            if ends_steps:
                yield f"{covers} A step ends at the table's end."
            else:
                yield f"{covers} Beyond, it keeps its end values."


def covered(potential: Any) -> tuple[float, float]:
    """The states of charge between which a potential is known."""
    ends = [(one.x[0], one.x[-1]) for one in branches(potential) if isinstance(one, Curve)]
    return max((low for low, _ in ends), default=0.0), min((high for _, high in ends), default=1.0)


def voltage_of(law: Any, soc: np.ndarray, temperature: float) -> np.ndarray:
    """A potential between empty and full, for the checks. Of two branches, the mean."""
    thermal = GAS_CONSTANT * temperature / FARADAY
    match law:
        case Hysteresis():
            return np.mean([voltage_of(one, soc, temperature) for one in law.branches], axis=0)
        case Curve():
            return np.interp(soc, law.x, law.y)
        case Dilute():
            return law.reference_voltage - thermal * np.log(soc)
        case Lattice():
            return law.reference_voltage - thermal * np.log(soc / (1 - soc)) - law.excess(soc)
        case RegularSolution():
            mixing = np.log(soc / (1 - soc)) + law.interaction * (1 - 2 * soc)
            return law.reference_voltage - thermal * mixing
        case TanhFit():
            return law.voltage(soc) + 0 * soc
    return np.array([float(law(x)) for x in soc.tolist()])


class CurveFile(TableFile):
    x_unit: str | None = None
    capacity: str | None = None
    first_soc: Annotated[float | None, FRACTION] = None
    branch: Annotated[str | None, Choice("lithiation", "delithiation")] = None
    smooth: bool = False


class Points(Section):
    """A table that is written out in the problem file."""

    soc: list[float]
    values: list[float]
    unit: str = ""
    notes: list[str] = []


def read_curve(keys: dict[str, Any], kind: Quantity, *, falling: bool) -> Curve:
    """A `falling` curve is an open-circuit voltage."""
    if "table" not in keys:
        points = Points(**keys)
        if len(points.soc) != len(points.values):
            raise InputError("`soc` and `values` differ in length")
        values = convert(np.array(points.values), points.unit, kind.unit)
        rows = np.arange(1, len(values) + 1)
        return _curve(Readings(np.array(points.soc), values, rows, [*points.notes]), kind, falling)
    file = CurveFile(**keys)
    for key in ("smooth", "branch", "first_soc") if not falling else ():
        if getattr(file, key) is not CurveFile.model_fields[key].default:
            raise InputError(f"only an open-circuit voltage takes `{key}`")
    with file.opened() as table:
        return _curve(_readings(file, table, kind, falling), kind, falling, file.smooth)


def write_curve(curve: Curve, kind: Quantity) -> dict[str, Any]:
    """With the notes that reading it again would not give."""
    notes = [note for note in curve.notes if not note.startswith(_SMOOTHED)]
    keys = {"soc": list(curve.x), "values": list(curve.y), "unit": kind.unit}
    return keys | {"notes": notes} if notes else keys


def _readings(file: CurveFile, table: Table, kind: Quantity, falling: bool) -> Readings:
    x, y = _columns(file, table, falling)
    filled = [any(pair) for pair in zip(table.cells(x), table.cells(y), strict=True)]
    table.keep(filled)  # beside a longer pair of columns
    default = kind.unit if falling or not kind.unit else None
    values, rows = table.values(y, kind.unit, file.unit, default), np.array(table.row_numbers)
    counted = spelled(file.x_unit or x.unit or "") not in ("", "%")
    if counted:
        soc, notes = _shares(file, table, x)
    else:
        soc, notes = table.values(x, "", file.x_unit, "", "x_unit"), []
    kept: slice | np.ndarray = slice(None)
    if falling and (counted or file.first_soc is not None):
        kept, soc = branch_by_charge(soc, values, file.branch, file.first_soc)
        notes += [f"its first row is taken to be at soc {soc[0]:.4g}."] * (file.first_soc is None)
    elif falling and file.branch and mode_column(table):
        kept = np.asarray(read_ways(table)) == way_of(file.branch)
    elif falling:
        kept = branch_by_soc(soc, values, file.branch)
    return Readings(soc[kept], values[kept], rows[kept], notes)


def _columns(file: CurveFile, table: Table, falling: bool) -> tuple[Column, Column]:
    if falling and not file.columns:
        table.columns = columns_of_branch(table.columns, file.branch)
    names = VOLTAGE_NAMES if falling else ("value",)
    x, y = table.pair(file.columns, SOC_NAMES, names)
    if file.columns or x.named(*SOC_NAMES) or y.named(*names):
        return x, y
    return (y, x) if x.unit not in (None, "", "%") and y.unit in (None, "", "%") else (x, y)


def _shares(file: CurveFile, table: Table, column: Column) -> tuple[np.ndarray, list[str]]:
    """A capacity over the full one: that given, or else that of the region's material."""
    capacity, unit = read_capacity(table, column, file.x_unit)
    if file.capacity:
        try:
            return capacity / Quantity(unit, above=0).read(file.capacity), []
        except InputError as error:
            raise InputError(f"`capacity` must suit {column}: {error}") from None
    region = ENCLOSING.get({})
    if unit != "A*s/kg" or not (region.get("max_concentration") and region.get("density")):
        other = ", or the region's max_concentration and density" * (unit == "A*s/kg")
        raise InputError(f"{column} needs the full `capacity`, in a unit like its own{other}")
    lithium = Quantity("mol/m^3", above=0).read(region["max_concentration"])
    full = FARADAY * lithium / Quantity("kg/m^3", above=0).read(region["density"])
    per_gram = full / parse("1 mAh/g", unit)
    return capacity / full, [f"soc 1 is {per_gram:.4g} mAh/g, by max_concentration and density."]


def _curve(points: Readings, kind: Quantity, falling: bool, smooth: bool = False) -> Curve:
    if len(points.soc) > MOST_POINTS:
        raise InputError(f"it has more than the limit of {MOST_POINTS:,} rows")
    soc = np.where(np.abs(points.soc - 0.5) <= 0.5 + OVERSHOOT, 0.5, points.soc)
    _check(points.rows, soc, FRACTION, "state of charge", "%, or is `capacity` too small")
    what, hint = ("voltage", "mV") if falling else ("value", "its unit")
    _check(points.rows, points.values, kind, what, hint)
    points.sort()
    may_separate = falling and not smooth and bool(ENCLOSING.get({}).get("gradient_energy"))
    if falling:
        points.drop_rests()
        if points.values[-1] > points.values[0]:
            raise InputError(
                "the voltage rises from empty to full. If the first column counts the lithium "
                "that was taken out, give the state of charge of the first row as `first_soc`"
            )
        if not (smooth or (may_separate and has_spinodals(points.values))):
            points.require_falling()
    points.merge_repeats(kind.unit, None if falling else HARMLESS_SHARE)
    points.cut_to_range()
    if smooth:
        points.pool_rises()
    curve = Curve(tuple(points.soc.tolist()), tuple(points.values.tolist()), tuple(points.notes))
    if may_separate and has_spinodals(points.values):
        return replace(curve, separates=True)
    return _with_smoothing_note(curve) if falling else curve


def _check(rows: np.ndarray, column: np.ndarray, limits: Quantity, what: str, hint: str) -> None:
    for row, value in zip(rows, column.tolist(), strict=True):
        try:
            if not np.isfinite(limits.checked(value)):
                raise InputError("is not finite")
        except InputError as error:
            raise InputError(
                f"row {row}: the {what} {error}. Does the header lack {hint}?"
            ) from None


def _with_smoothing_note(curve: Curve) -> Curve:
    misses = 1e3 * np.abs(np.interp(curve.x, *curve.followed) - curve.y)
    if not misses.any():
        return curve
    note = (
        f"{_SMOOTHED}. It misses them by {np.sqrt(np.mean(misses**2)):.2g} mV (root mean square), "
        f"and most, by {misses.max():.2g} mV, at soc {curve.x[misses.argmax()]:.3g}."
    )
    return replace(curve, notes=(*curve.notes, note))
