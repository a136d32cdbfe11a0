"""One signal over time, as people say it: a charging current is positive."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sniffer.analysis.model.moments import NEVER, FrameTimes, Moment
from sniffer.analysis.model.traffic import DecodedMessages, Traffic
from sniffer.arrays import NO_ROWS, SECOND_US, Array, Floats, Ints, Mask
from sniffer.decoding.currents import as_spoken, is_trusted
from sniffer.protocols.flow import SignalRef
from sniffer.protocols.messages import Signal

LONGEST_STEP_US = 5 * SECOND_US
"""A value is not carried across a longer gap between two of its messages."""
# More than a sensor's offset, or what a vehicle draws before the current comes.
_REVERSED_AMPS = 5
_BORNE_OUT_SHARE = 0.9
_CURRENT_ROLES = "current_demand", "output_current", "measured_current"


class Sample(NamedTuple):
    """One value of a `Series`, with its moment."""

    value: float
    at: Moment
    of: "Series"


@dataclass(frozen=True)
class Series:
    """The values of one signal over time. Those that are not given, or out of range, are left out."""

    times: FrameTimes
    values: Floats
    elapsed_us: Ints
    """The clock; where there is none, the message's period times its count."""
    messages: DecodedMessages | None = None
    key: str = ""
    is_reversed: bool = False
    """A current that mostly has the sign of a discharge. It has no values."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def signal(self) -> Signal:
        assert self.messages
        return self.messages.message.by_key[self.key]

    @property
    def code(self) -> str:
        assert self.messages
        return self.messages.message.code

    @property
    def is_assumed(self) -> bool:
        return bool(self.messages) and self.signal.coding.is_assumed

    @property
    def unit(self) -> str:
        return self.signal.coding.unit

    def take(self, rows: Array | slice) -> "Series":
        """Keeps the rows that a mask, a slice or an array of rows picks."""
        return Series(
            self.times.take(rows), self.values[rows], self.elapsed_us[rows], self.messages, self.key
        )

    def within(self, first_frame: int, end_frame: int) -> "Series":
        """Keeps the values from `first_frame` up to, but not including, `end_frame`."""
        rows = self.times.rows_within(first_frame, end_frame)
        return self if rows is None else self.take(rows)

    def sample(self, row: int) -> Sample:
        return Sample(float(self.values[row]), self.times.at(row), self)

    @property
    def last(self) -> Sample | None:
        return self.sample(-1) if len(self) else None

    def sample_at(self, moment: Moment) -> Sample:
        """The latest value at a moment, or the first if none has come yet."""
        return self.sample(max(int(self.times.frame.searchsorted(moment.frame, "right")) - 1, 0))

    def held_at(self, times: FrameTimes) -> Floats:
        """The latest value at each of these frames; NaN if there is none, or it is stale."""
        if not len(self):
            return np.full(len(times), np.nan)
        if np.array_equal(self.times.frame, times.frame):
            return self.values.copy()
        rows = self.times.latest_rows(times)
        held: Floats = self.values.take(rows)
        held[: rows.searchsorted(0)] = np.nan
        after_last_us = times.clock_us[-1:].max(initial=0) - self.times.clock_us[-1]
        if max(self.times.longest_step_us, after_last_us) > LONGEST_STEP_US:
            held[times.clock_us - self.times.clock_us.take(rows) > LONGEST_STEP_US] = np.nan
        return held

    def runs(self, is_on: Mask) -> tuple[Ints, Ints]:
        """The first and the last row of each unbroken run in which a condition holds."""
        rows = np.flatnonzero(is_on)
        is_break = (np.diff(rows) > 1) | (np.diff(self.elapsed_us[rows]) > LONGEST_STEP_US // 2)
        return rows[np.append(True, is_break)[: len(rows)]], rows[np.append(is_break, True)[: len(rows)]]


NO_SERIES = Series(NEVER, np.empty(0), NO_ROWS)


def read_series(traffic: Traffic, ref: SignalRef | None, is_timed: bool) -> Series:
    """Decodes one signal of a session. The series is empty if the signal is absent or cannot be trusted."""
    series = _as_decoded(traffic, ref)
    if not ref or not (found := series.messages) or not is_trusted(found.decoded, ref.key):
        return NO_SERIES
    values, is_current = series.values, found.decoded.layout.fields[ref.key].is_charging_current
    if is_current and 2 * np.count_nonzero(values < -_REVERSED_AMPS) > len(values):
        return replace(NO_SERIES, messages=found, key=ref.key, is_reversed=True)
    if not is_timed:
        series = replace(series, elapsed_us=np.arange(len(series)) * 1000 * (found.message.period_ms or 0))
    # 2011 ends its voltages at 750 V, which sound equipment passes; the latest edition has the real limits.
    low, high = traffic.family.latest.by_code[ref.code].by_key[ref.key].coding.limits or (-np.inf, np.inf)
    is_given = (values >= -high) & (values <= -low) if is_current else (values >= low) & (values <= high)
    if (is_unfilled := unfilled_rows(traffic, ref)) is not None:
        is_given &= ~is_unfilled
    return series if is_given.all() else series.take(is_given)


def _as_decoded(traffic: Traffic, ref: SignalRef | None) -> Series:
    """All values of a signal, whether or not they can be trusted."""
    if not ref or not (found := traffic.carrying(ref)):
        return NO_SERIES
    times, coding = found.arrivals.times, found.decoded.layout.fields[ref.key].signal.coding
    return Series(times, as_spoken(coding, found.decoded.values(ref.key)), times.clock_us, found, ref.key)


def unfilled_rows(traffic: Traffic, ref: SignalRef) -> Mask | None:
    """Marks the values of a charging current that are all zero bits, and that nothing bears out.

    With the standard's offset those read as 400 A. None if no value has such bits.
    """
    roles, found = traffic.family.roles, traffic.carrying(ref)
    field = found and found.decoded.layout.fields[ref.key]
    if not found or not field or not field.is_charging_current or ref not in roles.charging.values():
        return None
    if not field.offset or field.signal.coding.is_assumed or found.decoded.bounds(ref.key)[0]:
        return None
    own, near_amps = _as_decoded(traffic, ref), _BORNE_OUT_SHARE * -field.offset
    if not (is_zero := own.values == -field.offset).any():
        return None
    demand, output, measured = (roles.signal(role) for role in _CURRENT_ROLES)
    if ref == demand:
        limits = [_as_decoded(traffic, limit).values for limit in roles.limit("max_current")[:1]]
        is_borne_out = np.full(len(own), not any((amps < near_amps).any() for amps in limits))
    else:
        # The other side's measurement knows best. Without it, the demand must allow that much.
        other = _as_decoded(traffic, output if ref == measured else measured)
        witness = (other if len(other) else _as_decoded(traffic, demand)).held_at(own.times)
        is_borne_out = (witness >= near_amps) & ~(_as_decoded(traffic, demand).held_at(own.times) < near_amps)
    # A current that rises to the end of its range has passed the values just below it.
    has_risen = (own.values[~is_zero] >= near_amps).any()
    is_unfilled: Mask = is_zero & ~is_borne_out & ~has_risen
    return is_unfilled


def untrusted_roles(traffic: Traffic) -> list[str]:
    """The roles of the charging signals that no view may show."""
    untrusted = []
    for role, ref in traffic.family.roles.charging.items():
        found, is_unfilled = traffic.carrying(ref), unfilled_rows(traffic, ref)
        is_empty = is_unfilled is not None and is_unfilled.all()
        if found and (is_empty or not is_trusted(found.decoded, ref.key)):
            untrusted.append(role)
    return untrusted
