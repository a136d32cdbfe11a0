"""Gives each row of a table its time, and claims no more for it than the table can support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from sniffer.arrays import SECOND_US, Array, Floats, Ints, Mask, as_slice, groups
from sniffer.capture.frames import TRANSMITTED, Frames
from sniffer.capture.source import Clock, Flaw, ReadNotes
from sniffer.capture.table import second_clock
from sniffer.capture.table.headers import MS_S, NS_S, US_S
from sniffer.capture.table.layout import TableLayout, TimeColumn
from sniffer.capture.table.stamps import DAY_S, HOUR_S, MINUTE_S, StampForm
from sniffer.capture.table.units import (
    COARSE_SHARE,
    TimeUnit,
    has_deltas,
    infer_unit,
    irregularity,
    is_epoch,
    unit_of_clock,
)
from sniffer.capture.wallclock import to_epoch_us
from sniffer.language import Words, say
from sniffer.protocols import known_id

_COUNTER_SPANS = (2**16, 2**24, 2**31, 2**32)
# A counter has wrapped only if little time passed meanwhile; mm:ss has if it goes back by more than jitter.
_LONGEST_WRAP_S, _MOST_JITTER_S, _LONGEST_TURN_S = 60, 2, 5
# Time is chosen on this many rows. A reading must be this much more regular to beat a likelier one.
_JUDGED_ROWS, _CLEARLY_BETTER = 100_000, 0.02
# Excel's day number of 1970-01-01 as seconds, and the largest stamp that is taken for a time (250 years).
_EXCEL_EPOCH_S, _LONGEST_S = 25_569 * DAY_S, 8e9
_MOST_UNSTAMPED_SHARE, _COARSEST_STEP_S, _DAY_HOURS, _NOON_HOUR = 0.05, 2, 24, 12
_UNIT_NAMES = {DAY_S: Words("days", "天"), 1: "s", MS_S: "ms", US_S: "µs", NS_S: "ns"}


class StampedFrames(NamedTuple):
    """Holds frames that have no time yet, with their raw stamps."""

    frames: Frames
    stamps: Sequence[Floats]
    """The raw values of each time column of the layout."""


@dataclass
class _TimeSource:
    """Turns one time column into seconds, and carries its state from one part of a long file to the next."""

    index: int
    column: TimeColumn
    unit: TimeUnit
    has_sent_apart: bool = False
    span: float | None = None
    """The value at which a number starts again from 0, if that is a minute, an hour or a day."""
    _latest: float = np.nan
    _added: float = 0

    def seconds(self, values: Floats) -> Floats:
        rows = as_slice(np.flatnonzero(~np.isnan(values)))
        seconds = np.full(len(values), np.nan)
        if len(given := values[rows]):
            before = np.append(self._latest, given[:-1])
            if self.unit.is_delta:
                added = self._added + np.cumsum(np.nan_to_num(before))
            elif len(backs := np.flatnonzero(before > given)):
                wraps = np.zeros(len(given))
                wraps[backs] = self._wraps(before[backs], given[backs], given.max())
                added = self._added + np.cumsum(wraps)
            else:
                added = np.array([self._added])
            seconds[rows] = (given + added) * self.unit.seconds
            self._latest, self._added = given[-1], added[-1]
        seconds[np.abs(seconds) >= _LONGEST_S] = np.nan
        return seconds

    def _wraps(self, before: Floats, given: Floats, highest: float) -> Array:
        """Returns for each step back what must be added because the clock or counter wrapped there."""
        back, form = before - given, self.column.coding.form
        if form is StampForm.OF_HOUR:
            return HOUR_S * (back > _MOST_JITTER_S)
        if form is StampForm.OF_DAY or (self.unit.seconds == DAY_S and highest < 1):
            # A clock of 12 hours goes from 12:59 to 1:00.
            day = DAY_S / self.unit.seconds
            is_noon = (before // (day / _DAY_HOURS) == _NOON_HOUR) & (given // (day / _DAY_HOURS) == 1)
            return np.asarray(day * (back > day / 2) + day / 2 * is_noon)
        if self.span:
            return self.span * ((back * self.unit.seconds > _MOST_JITTER_S) & (before < self.span))
        wraps = np.zeros(len(given))
        for span in _COUNTER_SPANS if form is not StampForm.DATED else ():
            is_soon = (span - back) * self.unit.seconds < _LONGEST_WRAP_S
            wraps[(before < span) & (back > span / 2) & is_soon] = span
        return wraps

    @property
    def is_clock(self) -> bool:
        return self.column.coding.is_clock


def _unit_of(
    column: TimeColumn, values: Floats, keys: Array, clock_s: Floats | None, chosen_s: float | None
) -> TimeUnit | None:
    if np.isnan(values).all():
        return None
    if column.coding.is_clock:
        return unit_of_clock(values, keys)
    if chosen_s:
        return TimeUnit(chosen_s, say("as given", "按指定"), has_deltas(values))
    return infer_unit(column, values, keys, clock_s)


def _span_of(values: Floats, unit_s: float) -> float | None:
    """Returns a minute, an hour or a day in these units, if the values reach that and then start again."""
    given = values[~np.isnan(values)]
    spans = (span_s / unit_s for span_s in (MINUTE_S, HOUR_S, DAY_S) if span_s / unit_s > given.max())
    if unit_s == DAY_S or not (span := next(spans, None)):
        return None
    return span if (np.diff(given) + span < _LONGEST_TURN_S / unit_s).any() else None


def _is_known(frames: Frames) -> Mask:
    is_known = np.zeros(len(frames), bool)
    for can_id, rows in groups(frames.can_id):
        is_known[rows] = bool(known_id(can_id))
    return is_known


class Timeline:
    """Turns a table's raw stamps into times.

    The first rows decide which column is the time, and what it counts in.
    """

    def __init__(
        self,
        layout: TableLayout,
        rows: StampedFrames,
        zone: tzinfo | None,
        unit_s: float | None,
        notes: ReadNotes,
    ) -> None:
        self._layout, self._zone, self._notes = layout, zone, notes
        self._dated: _TimeSource | None = None
        self._offset_us: int | None = None
        self._latest_us = 0
        self._source = self._choose(rows, unit_s)

    @property
    def is_dated(self) -> bool:
        return self._notes.clock is not Clock.RELATIVE

    def described(self) -> str:
        if not (source := self._source):
            named = [time for time in self._layout.times if time.is_named]
            if not named:
                return say("no time", "没有时间")
            return say(
                f"no time: {self._layout.place(named[0].column)} does not time its frames in a known unit",
                f"没有时间：{self._layout.place(named[0].column)} 的时间单位无法确定",
            )
        coding, (unit_s, grounds, is_delta) = source.column.coding, source.unit
        name = _UNIT_NAMES.get(unit_s, f"{unit_s * 1000:g} ms")
        counting = (
            say(f" in {name}", f"，单位 {name}") * (not source.is_clock)
            + say(" since the row before", "，为距上一行的间隔") * is_delta
        )
        counting += f" ({grounds})" * bool(grounds)
        counting += (
            say(f", which starts again at {source.span:g}", f"，到 {source.span:g} 时重新计数")
            if source.span
            else ""
        )
        counting += say(", whose fractions lack their leading zeros", "，其小数部分缺少前导零") * bool(
            coding.decimals
        )
        doubt = f" ({coding.doubt})" if coding.doubt else ""
        return f"{say('time', '时间')}={self._layout.place(source.column.column)}{counting}{doubt}"

    def place(self, rows: StampedFrames) -> Ints:
        """Returns the time of each frame in microseconds, or zeros if the table has no usable time."""
        frames, source = rows.frames, self._source
        if not source:
            return np.zeros(len(frames), np.int64)
        values, is_sent = rows.stamps[source.index], frames.flags & TRANSMITTED != 0
        is_apart = is_sent & source.has_sent_apart
        seconds = source.seconds(np.where(is_apart, np.nan, values) if source.has_sent_apart else values)
        if (is_missing := np.isnan(seconds)).any():
            self._notes.add(
                Flaw.BORROWED_TIME, int(frames.number[is_missing.argmax()]), int(is_missing.sum())
            )
            if is_missing.all():
                return np.full(len(frames), self._latest_us)
            seconds = self._filled(seconds, np.where(is_apart, values, np.nan), _is_known(frames))
        if self._offset_us is None:
            self._offset_us = self._offset(source, seconds, rows)
        time_us: Ints = np.rint(seconds * SECOND_US).astype(np.int64) + self._offset_us
        self._latest_us = int(time_us[-1])
        return time_us

    def _choose(self, rows: StampedFrames, chosen_unit_s: float | None) -> _TimeSource | None:
        """Picks the best time column, or None if none can time the frames."""
        frames = rows.frames
        is_sent, is_known = frames.flags & TRANSMITTED != 0, _is_known(frames)
        keys = frames.channel[:_JUDGED_ROWS].astype(np.int64) << 32 | frames.can_id[:_JUDGED_ROWS]
        columns = enumerate(self._layout.times)
        sources = [
            _TimeSource(n, column, TimeUnit(1, "")) for n, column in columns if not column.is_row_number
        ]
        self._dated = next((each for each in sources if each.column.coding.form is StampForm.DATED), None)
        clock_s = next((rows.stamps[each.index][:_JUDGED_ROWS] for each in sources if each.is_clock), None)
        ranked = []
        for source in sources:
            source.has_sent_apart = second_clock.is_apart(rows.stamps[source.index], is_sent)
            values = np.where(is_sent & source.has_sent_apart, np.nan, rows.stamps[source.index])
            if not (unit := _unit_of(source.column, values[:_JUDGED_ROWS], keys, clock_s, chosen_unit_s)):
                continue
            source.unit = unit
            source.span = None if source.is_clock or unit.is_delta else _span_of(values, unit.seconds)
            is_unstamped = np.isnan(values)
            if source.has_sent_apart:
                second = np.where(is_sent, rows.stamps[source.index], np.nan)
                fit = second_clock.fitted(values * source.unit.seconds, second)
                is_unstamped &= np.isnan(fit.seconds) if fit else True
            # Nearly all frames of the dialogue need a stamp, or its waits cannot be measured.
            judged = is_unstamped[is_known] if is_known.any() else is_unstamped
            if judged.sum() > max(_MOST_UNSTAMPED_SHARE * len(judged), 1):
                continue
            steps = np.diff(values[~np.isnan(values)])
            moves_s = np.abs(steps[steps != 0]) * source.unit.seconds
            # Stamps in whole minutes would make a silence of each minute.
            has_long_steps = len(moves_s) and moves_s.min() > _COARSEST_STEP_S
            if not len(steps) or (has_long_steps and (steps == 0).mean() > COARSE_SHARE):
                continue
            seconds = replace(source).seconds(values[:_JUDGED_ROWS])
            backwards = float((np.diff(seconds[~np.isnan(seconds)]) < 0).mean()) if len(steps) > 1 else 0
            # The finest column is likeliest. Of two as fine, the adapter's count beats the computer's clock.
            coarseness = round(float((steps == 0).mean()), 1) * (not unit.is_delta)
            rank = coarseness, source.has_sent_apart, unit.is_delta, source.is_clock, backwards
            ranked.append((rank, irregularity(seconds, keys) or 0, source))
        least = min((error for _, error, _ in ranked), default=0)
        regular = (entry for entry in ranked if entry[1] <= least + _CLEARLY_BETTER)
        return min(regular, key=lambda entry: entry[0])[2] if ranked else None

    def _filled(self, seconds: Floats, apart: Floats, is_known: Mask) -> Floats:
        """Fills in missing times: from the second clock if it fits, else from the row before."""
        before, _ = second_clock.neighbours(seconds)
        if not (fit := second_clock.fitted(seconds, apart)):
            return before
        if is_known[~np.isnan(apart)].any():
            self._notes.jitter_us = max(self._notes.jitter_us, round(fit.doubt_s * SECOND_US))
        return np.where(np.abs(fit.seconds) < _LONGEST_S, fit.seconds, before)

    def _offset(self, source: _TimeSource, seconds: Floats, rows: StampedFrames) -> int:
        """Returns the microseconds from the source's zero to UTC, or 0 if no column has a date."""
        if not source.is_clock and source.unit.seconds != DAY_S and is_epoch(seconds[0], 1):
            self._notes.clock = Clock.UTC
            return 0
        wall_s, is_utc = np.full(len(seconds), np.nan), False
        if source.unit.seconds == DAY_S:
            wall_s = seconds - _EXCEL_EPOCH_S
        elif dated := source if source.column.coding.form is StampForm.DATED else self._dated:
            wall_s, is_utc = rows.stamps[dated.index], dated.column.coding.is_utc
        for row in np.flatnonzero(np.abs(wall_s) < _LONGEST_S)[:1]:
            wall = datetime(1970, 1, 1) + timedelta(seconds=wall_s[row])
            if start_us := to_epoch_us(wall, UTC if is_utc else self._zone):
                self._notes.clock = Clock.UTC if is_utc else Clock.WALL
                return start_us - round(float(seconds[row]) * SECOND_US)
        self._notes.is_time_of_day = source.column.coding.form is StampForm.OF_DAY
        return 0
