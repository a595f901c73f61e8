"""The state of charge of each row of a curve, from a column of composition or of charge passed."""

import re
from typing import Annotated

import numpy as np

from lithiax.constants import FARADAY
from lithiax.errors import InputError
from lithiax.problem.schema.section import ENCLOSING, FRACTION, Choice, Quantity
from lithiax.problem.schema.units import parse, spelled, tidy
from lithiax.problem.tables.branches import WHOLE, branch_by_charge, branch_by_soc
from lithiax.problem.tables.counters import read_capacity
from lithiax.problem.tables.headings import CAPACITY, SPECIFIC_CAPACITY, VOLTAGE, Column
from lithiax.problem.tables.modes import mode_column, read_ways, way_of
from lithiax.problem.tables.table import Table, TableFile
from lithiax.problem.tables.tidying import OVERSHOOT, Readings

_TAKEN = "removed|extracted|extraction|deintercalated|vacancy|vacancies"
REMOVED = (
    rf"(?:[xy] )?(?:(?:li|lithium) (?:{_TAKEN})|(?:{_TAKEN}) (?:li|lithium))\b.*"
    r"|(?:(?:degree|depth|extent|fraction|level|state) of )?delithiat(?:ion|ed)"
    r"(?: degree| fraction| level| state)?(?: x)?"
)
"""Names of a column that counts the lithium which is gone."""
SOC_NAMES = (
    r"soc|x|sto|stoichiometry|state of charge|lithiation|(?:filling|lithiated) fraction",
    r"normali[sz]ed capacity|theta|soc .*|.* soc",
    rf"(?:.* in )?li(?: ?\d.*| ?[xy].*)|(?:li|lithium) (?:content|fraction).*|{REMOVED}",
    SPECIFIC_CAPACITY,
    *CAPACITY,
    r"(?:charge|discharge|lithiation|delithiation) (?:specific )?capacity",
)
_DEFICIT = re.compile(r"li(\d(?:\.\d+)?)(?:-[xyzδ]|x)")
"""The lithium that is missing in a formula such as Li1-xMO2, once its brackets, spaces and
underscores are gone."""


class CurveFile(TableFile):
    x_unit: str | None = None
    capacity: str | None = None
    first_soc: Annotated[float | None, FRACTION] = None
    branch: Annotated[str | None, Choice("lithiation", "delithiation")] = None
    smooth: bool = False


def voltage_readings(file: CurveFile, table: Table, x: Column, voltage: np.ndarray) -> Readings:
    """The rows of one branch. The voltage tells which way lithium passes."""
    soc, notes = _shares(file, table, x)
    kept: slice | np.ndarray
    if _is_charge(file, x) or file.first_soc is not None:
        kept, soc = branch_by_charge(soc, voltage, file.branch, file.first_soc)
        notes += [f"its first row is taken to be at soc {soc[0]:.4g}."] * (file.first_soc is None)
    else:
        if (full := _lithium_when_full(x)) and np.cov(soc, voltage)[0, 1] > 0:
            soc = 1 - soc / full
        if file.branch and mode_column(table):
            kept = np.asarray(read_ways(table)) == way_of(file.branch)
        else:
            kept = branch_by_soc(soc, voltage, file.branch)
    return Readings(soc[kept], voltage[kept], np.array(table.row_numbers)[kept], notes)


def property_readings(file: CurveFile, table: Table, x: Column, values: np.ndarray) -> Readings:
    """A property does not tell which way lithium passes, so the headings or the keys must."""
    if file.smooth:
        raise InputError("only an open-circuit voltage takes `smooth`")
    share, notes = _shares(file, table, x)
    full, is_charge = _lithium_when_full(x), _is_charge(file, x)
    if file.first_soc is not None:
        passed = (np.abs(share) - abs(share[0])) / (full or 1)
        soc = file.first_soc + _direction_from(file, table, x, passed) * passed
    elif is_charge:
        soc = _from_zero_charge(file, table, x, share, notes)
    elif file.branch:
        raise InputError("on a property, `branch` tells which way the rows run from `first_soc`")
    else:
        soc = 1 - share / full if full else share
        if (way := _direction_by_voltage(table, soc)) < 0:
            notes.append(f"the voltage rises with {x}, so that is taken as the lithium removed.")
            soc = 1 - soc
        elif not way and (x.name == "1 x" or _may_be_of_the_cell(x)):
            notes.append(
                f"{x} is taken as the lithium held. If it is that removed, as when a cathode is "
                "charged, give first_soc."
            )
    return Readings(soc, values, np.array(table.row_numbers), notes)


def _lithium_when_full(column: Column) -> float | None:
    """If the column counts the lithium that is gone, its value when all is gone. Else None."""
    text = re.sub(r"[\s_(){}\[\]$]", "", tidy(column.heading).lower())
    if (formula := _DEFICIT.search(text)) and float(formula[1]):
        is_content = text.startswith(f"{formula[1]}-")  # as in "1-x in Li1-xMO2"
        return None if is_content else float(formula[1])
    return 1.0 if column.named(REMOVED) else None


def _is_charge(file: CurveFile, column: Column) -> bool:
    return spelled(file.x_unit or column.unit or "") not in ("", "%")


def _may_be_of_the_cell(column: Column) -> bool:
    """Whether it may be a cell's state of charge, which is high when the cathode is empty.

    That is in doubt for a material that starts full, as cathodes do, unless the heading is `soc`.
    """
    starts = (ENCLOSING.get({}).get(key) for key in ("initial_soc", "stress_free_soc"))
    starts_full = any(isinstance(soc, int | float) and soc > 0.5 for soc in starts)
    return starts_full and bool(re.search(r"S[Oo]C|(?i:state.of.charge)", column.heading))


def _direction_by_voltage(table: Table, passed: np.ndarray) -> int:
    """1 if the table has a voltage that falls as `passed` grows, -1 if it rises, or else 0."""
    for column in table.matching(*VOLTAGE):
        if column.unit in ("V", "mV") and all(table.cells(column)):
            return -int(np.sign(np.cov(passed, table.numbers(column))[0, 1]))
    return 0


def _stated_direction(file: CurveFile, table: Table, x: Column, passed: np.ndarray) -> int:
    """1 if lithium goes in as `passed` grows, -1 if it comes out, and 0 if nothing tells.

    A charge delithiates, as in a half cell.
    """
    if file.branch:
        return -way_of(file.branch)
    if way := _direction_by_voltage(table, passed):
        return way
    if _lithium_when_full(x):
        return -1
    return -way_of(x.name) if _is_charge(file, x) or "capacity" in x.name else 0


def _direction_from(file: CurveFile, table: Table, x: Column, passed: np.ndarray) -> int:
    """The direction of soc, from `first_soc`: the only direction that stays between empty and full,
    or that stated."""
    assert file.first_soc is not None
    ends = {way: file.first_soc + way * passed for way in (1, -1)}
    fitting = [way for way, soc in ends.items() if np.abs(soc - 0.5).max() <= 0.5 + OVERSHOOT]
    if len(fitting) == 1 and not file.branch:
        return fitting[0]
    if (way := _stated_direction(file, table, x, passed)) or not fitting:
        return way or 1
    raise InputError(
        f"from first_soc = {file.first_soc:g}, {x} could count lithium going in or coming out: "
        'give branch = "lithiation" or "delithiation"'
    )


def _from_zero_charge(
    file: CurveFile, table: Table, x: Column, share: np.ndarray, notes: list[str]
) -> np.ndarray:
    """A lithiation starts from empty. A delithiation starts from full only if it spans all."""
    way = _stated_direction(file, table, x, share)
    if way < 0 and share.max() < WHOLE:
        raise InputError(
            f"{x} counts the lithium that is taken out, from a state of charge that it does not "
            "tell: give `first_soc`, which is 1 for a cathode as it is made. If it counts lithium "
            'that goes in, give branch = "lithiation"'
        )
    if way < 0:
        notes.append(f"{x} is taken to count the lithium that comes out, from soc 1.")
    elif not way:
        notes.append(
            f"{x} is taken to count the lithium that goes in, from soc 0. If it is a cathode's "
            "charge, give first_soc = 1."
        )
    return 1 - share if way < 0 else share


def _shares(file: CurveFile, table: Table, column: Column) -> tuple[np.ndarray, list[str]]:
    """The column as a fraction. A capacity is over that given, or else that of the region."""
    if not _is_charge(file, column):
        return table.values(column, "", file.x_unit, "", "x_unit"), []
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
