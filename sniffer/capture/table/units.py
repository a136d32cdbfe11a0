"""Finds the unit of a column of times. Its name may be wrong, so the traffic itself is asked first."""

from math import log10
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array, Floats, groups, median
from sniffer.capture.table.headers import MS_S, NS_S, US_S
from sniffer.capture.table.layout import TimeColumn
from sniffer.capture.table.stamps import DAY_S, StampForm
from sniffer.language import Text, Words, say
from sniffer.protocols import known_id

_UNITS_S = (DAY_S, 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9)
# A step is a pause if it is longer than `_PAUSE_STEPS` usual ones.
_FEWEST_INTERVALS, _PAUSE_STEPS, _CLOCK_STRETCHES = 3, 3, 5
# Real equipment is up to 40 % off its period. Within a factor of 4 of the expected unit,
# it is still the equipment that is off, and not the column's name.
_MOST_ERROR, _MOST_ERROR_OF_EXPECTED = log10(1.6), log10(4)
# Shares of the steps from row to row: a row counter moves in nearly all, and a coarse stamp stands in most.
_COUNTING_SHARE, COARSE_SHARE = 0.9, 0.5
# A running time seldom steps back. With fewer steps forward for each one back, the values may be deltas.
_FORWARD_PER_BACK = 5
# Unix time from 2001 to 2096, and the start of that span in microseconds.
_EPOCH_S, _EARLIEST_EPOCH_US = (1e9, 4e9), 1e15
_BY_PERIODS = Words("by the periods of the messages", "依据报文周期")


class TimeUnit(NamedTuple):
    """Says how many seconds one count of a time column is, and on what grounds."""

    seconds: float
    grounds: Text
    is_delta: bool = False
    """Whether each row holds the time since the row before."""


def _mean_interval(values: Floats) -> float | None:
    """Returns the mean step between stamps, without pauses. Coarse stamps would make a median 0."""
    steps = np.diff(values[~np.isnan(values)])
    if len(moves := steps[steps > 0]) < _FEWEST_INTERVALS:
        return None
    return float(steps[(steps >= 0) & (steps <= _PAUSE_STEPS * median(moves))].mean())


def _by_periods(values: Floats, keys: Array) -> float | None:
    """Measures the unit in seconds from the periods of known messages, as a weighted median.

    `keys` tell the messages of each channel apart, with the id in their low 32 bits.
    """
    votes, weights = [], []
    for key, rows in groups(keys):
        known = known_id(key & 0xFFFFFFFF)
        if known and known.period_s and (interval := _mean_interval(values[rows])):
            votes.append(known.period_s / interval)
            weights.append(len(rows))
    return float(np.quantile(votes, 0.5, weights=weights, method="inverted_cdf")) if votes else None


def irregularity(seconds: Floats, keys: Array) -> float | None:
    """Measures how unevenly these times space the known messages, as a share of their periods.

    Of several readings of a table's time, the right one keeps the periods best.
    """
    errors = []
    for key, rows in groups(keys):
        if (known := known_id(key & 0xFFFFFFFF)) and known.period_s:
            steps = np.diff(seconds[rows][~np.isnan(seconds[rows])]) / known.period_s
            if len(steps) >= _FEWEST_INTERVALS:
                errors.append(np.minimum(np.abs(steps - (median(steps) or 1)), 1))
    return float(np.concatenate(errors).mean()) if errors else None


def has_deltas(values: Floats) -> bool:
    """Says whether a column steps back too often to be a running time."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(_FORWARD_PER_BACK * (steps < 0).sum() > max((steps > 0).sum(), _FORWARD_PER_BACK))


def unit_of_clock(values: Floats, keys: Array) -> TimeUnit | None:
    """Returns how a column of clock times counts, or None if it is neither a running time nor gaps."""
    if not has_deltas(values):
        return TimeUnit(1, "")
    measured_s = _by_periods(np.nancumsum(values), keys)
    if measured_s and nearest_unit(measured_s) == 1:
        return TimeUnit(1, _BY_PERIODS, True)
    if not measured_s and np.nanmedian(values) < 1:
        return TimeUnit(1, say("assumed", "假定"), True)
    # Fractions that lost their leading zeros step back too, but by little.
    return TimeUnit(1, "") if np.nanmedian(values) >= 1 else None


def _by_clock(values: Floats, clock_s: Floats) -> float | None:
    """Measures the unit in seconds against a clock column.

    It goes stretch by stretch, so that a wrap or a pause of either column spoils only one.
    """
    rows = np.flatnonzero(~np.isnan(values) & ~np.isnan(clock_s))
    marks = rows[np.linspace(0, len(rows) - 1, _CLOCK_STRETCHES + 1).astype(int)] if len(rows) else rows
    counted, elapsed_s = np.diff(values[marks]), np.diff(clock_s[marks])
    is_usable = (counted > 0) & (elapsed_s >= 1)
    return median(elapsed_s[is_usable] / counted[is_usable]) if is_usable.any() else None


def nearest_unit(measured_s: float | None) -> float | None:
    """Returns the usual time unit that is close to a measured one, if there is one."""
    close = (unit for unit in _UNITS_S if measured_s and abs(log10(measured_s / unit)) <= _MOST_ERROR)
    return next(close, None)


def is_epoch(value: float, unit_s: float) -> bool:
    """Says whether a value in this unit is a plausible Unix time."""
    return _EPOCH_S[0] <= value * unit_s <= _EPOCH_S[1]


def _is_counter(values: Floats, is_named: bool) -> bool:
    """Says whether these are row numbers. In a column that is named a time, nearly all steps must be 1."""
    steps = np.diff(values)
    is_moving = (np.abs(steps) == 1 if is_named else steps != 0).mean() > _COUNTING_SHARE
    return bool(is_moving and median(np.abs(steps)) == 1 and (values % 1 == 0).all())


def infer_unit(column: TimeColumn, values: Floats, keys: Array, clock_s: Floats | None) -> TimeUnit | None:
    """Returns the unit of a column of numbers, or None if they are no time or nothing tells their unit."""
    given = values[~np.isnan(values)]
    if len(given) < 2 or _is_counter(given, column.is_named):
        return None
    steps, has_fraction = np.diff(given), bool((given % 1 != 0).any())
    usual_s = column.stated_unit_s or (1 if has_fraction else None)
    if has_deltas(given):
        # Any small numbers add up to something, so gaps need a name or a fraction beside the periods.
        summed_s = nearest_unit(_by_periods(np.nancumsum(values), keys))
        is_sum = summed_s and (column.is_named or summed_s == usual_s) and given.min() >= 0
        return TimeUnit(summed_s, _BY_PERIODS, True) if summed_s and is_sum else None
    epoch_s = next((unit for unit in (1, MS_S, US_S, NS_S) if is_epoch(given[0], unit)), None)
    # Any quantity that grows slowly, such as the energy, fits the periods in some unit.
    if not column.is_named and (steps == 0).mean() > COARSE_SHARE and epoch_s != 1 and not has_fraction:
        return None
    if clock_s is not None and (unit_s := nearest_unit(_by_clock(values, clock_s))):
        return TimeUnit(unit_s, say("by the clock beside it", "依据旁边的时钟"))
    if measured_s := _by_periods(values, keys):
        if usual_s and abs(log10(measured_s / usual_s)) < _MOST_ERROR_OF_EXPECTED:
            return TimeUnit(usual_s, _BY_PERIODS)
        unit_s = nearest_unit(measured_s)
        if unit_s and (column.is_named or (steps == 0).mean() <= COARSE_SHARE or unit_s in (1, DAY_S)):
            return TimeUnit(unit_s, _BY_PERIODS)
        return None
    if column.stated_unit_s:
        return TimeUnit(column.stated_unit_s, say("by its name", "依据列名"))
    is_decimal = column.coding.form is StampForm.NUMBER
    if epoch_s and ((is_decimal and epoch_s != US_S) or given[0] > _EARLIEST_EPOCH_US):
        return TimeUnit(epoch_s, say("as a date in these years", "按近年的日期"))
    return (
        TimeUnit(1, say("assumed", "假定"))
        if has_fraction and (column.is_named or column.column == 0)
        else None
    )
