"""What a column of times counts in. Its name may lie, so the traffic itself is asked first."""

from math import log10
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array, Floats, groups
from sniffer.capture.table.layout import TimeColumn
from sniffer.capture.table.stamps import DAY_S, StampForm
from sniffer.protocols import known_id

_UNITS_S = (DAY_S, 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9)
_FEWEST_INTERVALS = 3
# Real equipment is up to 40 % off its period.
_MOST_ERROR = log10(1.6)
_EPOCH_S = (1e9, 4e9)
_BY_PERIODS = "by the periods of the messages"


class TimeUnit(NamedTuple):
    seconds: float
    grounds: str
    is_delta: bool = False
    """Each row has the time since the one before."""


def _mean_interval(values: Floats) -> float | None:
    """A mean, because coarse stamps make most intervals 0. Pauses are left out."""
    steps = np.diff(values[~np.isnan(values)])
    if len(moves := steps[steps > 0]) < _FEWEST_INTERVALS:
        return None
    return float(steps[(steps >= 0) & (steps <= 3 * np.median(moves))].mean())


def _by_periods(values: Floats, keys: Array) -> float | None:
    """`keys` tell the messages of each channel apart, with the id in their low 32 bits."""
    votes, weights = [], []
    for key, rows in groups(keys):
        known = known_id(key & 0xFFFFFFFF)
        if known and known.period_s and (interval := _mean_interval(values[rows])):
            votes.append(known.period_s / interval)
            weights.append(len(rows))
    return float(np.quantile(votes, 0.5, weights=weights, method="inverted_cdf")) if votes else None


def _by_clock(values: Floats, clock_s: Floats) -> float | None:
    """Stretch by stretch, so that a wrap or a pause of either spoils only one."""
    rows = np.flatnonzero(~np.isnan(values) & ~np.isnan(clock_s))
    marks = rows[np.linspace(0, len(rows) - 1, 6).astype(int)] if len(rows) else rows
    counted, elapsed_s = np.diff(values[marks]), np.diff(clock_s[marks])
    is_usable = (counted > 0) & (elapsed_s >= 1)
    return float(np.median(elapsed_s[is_usable] / counted[is_usable])) if is_usable.any() else None


def nearest_unit(measured_s: float | None) -> float | None:
    close = (unit for unit in _UNITS_S if measured_s and abs(log10(measured_s / unit)) <= _MOST_ERROR)
    return next(close, None)


def is_epoch(value: float, unit_s: float) -> bool:
    return _EPOCH_S[0] <= value * unit_s <= _EPOCH_S[1]


def _is_counter(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps != 0).mean() > 0.9 and np.median(np.abs(steps)) == 1 and (values % 1 == 0).all())


def infer_unit(column: TimeColumn, values: Floats, keys: Array, clock_s: Floats | None) -> TimeUnit | None:
    """None if these numbers are no time, or nothing tells their unit."""
    given = values[~np.isnan(values)]
    if len(given) < 2 or (not column.is_named and _is_counter(given)):
        return None
    steps, has_fraction = np.diff(given), bool((given % 1 != 0).any())
    usual_s = column.stated_unit_s or (1 if has_fraction else None)
    if 5 * (steps < 0).sum() > (steps > 0).sum():
        is_sum = usual_s and nearest_unit(_by_periods(np.nancumsum(values), keys)) == usual_s
        return TimeUnit(usual_s, _BY_PERIODS, True) if usual_s and is_sum and given.min() >= 0 else None
    epoch_s = next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if is_epoch(given[0], unit)), None)
    # Any quantity that grows slowly, such as the energy, fits the periods in some unit.
    if not column.is_named and (steps == 0).mean() > 0.5 and epoch_s != 1 and not has_fraction:
        return None
    if clock_s is not None and (unit_s := nearest_unit(_by_clock(values, clock_s))):
        return TimeUnit(unit_s, "by the clock beside it")
    if measured_s := _by_periods(values, keys):
        # Within a factor of 4, it is the equipment that is off, and not the name.
        if usual_s and abs(log10(measured_s / usual_s)) < log10(4):
            return TimeUnit(usual_s, _BY_PERIODS)
        unit_s = nearest_unit(measured_s)
        if unit_s and (column.is_named or (steps == 0).mean() <= 0.5 or unit_s in (1, DAY_S)):
            return TimeUnit(unit_s, _BY_PERIODS)
        return None
    if column.stated_unit_s:
        return TimeUnit(column.stated_unit_s, "by its name")
    if epoch_s and ((column.coding.form is StampForm.NUMBER and epoch_s != 1e-6) or given[0] > 1e15):
        return TimeUnit(epoch_s, "as a date in these years")
    return TimeUnit(1, "assumed") if has_fraction and (column.is_named or column.column == 0) else None
