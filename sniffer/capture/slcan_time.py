"""Times slcan frames, by the adapter's milliseconds and by the stamps of the terminal that saved them."""

import re
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from sniffer.arrays import SECOND_US, Ints
from sniffer.capture.slcan_text import NO_STAMP
from sniffer.capture.source import Clock, Flaw, ReadNotes
from sniffer.capture.wallclock import parse_date, to_epoch_us
from sniffer.language import Words

_MINUTE_MS, _COUNTER_MS, _MS_US, _DAY_US = 60_000, 1 << 16, 1000, 86_400 * SECOND_US
_MOST_JITTER_MS, _BRIEF_MS = 500, 2000
# As shares of the frames or of the stamps.
_MOST_UNSTAMPED, _FEWEST_TERMINAL_STAMPS, _MOST_STEPS_BACK = 0.05, 0.1, 0.05
_FEWEST_PAST_MINUTE = 3
_OF_DAY = re.compile(rb"(\d\d?):(\d\d):(\d\d)(?:[.,:](\d{1,9}))? ?(?:([AP])M)?")
_SECONDS = re.compile(rb"(\d+)[.,](\d+)")

_WRAPS = Words(
    "The adapter's stamps start again about every minute, so a pause of a minute or more looks shorter "
    "than it was.",
    "适配器的时间戳约每分钟归零一次，因此一分钟以上的停顿会显得比实际短。",
)
_FEW_STAMPS = Words(
    "Too many frames lack the adapter's stamp, so its stamps are not used.",
    "太多帧没有适配器的时间戳，因此未使用这些时间戳。",
)
_NO_CLOCK = Words(
    "The terminal's stamps are too few or do not run forward, so they are not used.",
    "终端的时间戳太少或并非递增，因此未使用。",
)


class _Stamps(NamedTuple):
    """Holds the times of some of the frames."""

    rows: Ints
    time_us: Ints

    def spread(self, count: int) -> Ints:
        """Gives each of `count` frames the last time before it, and the first frames the first time."""
        latest: Ints = np.maximum(np.searchsorted(self.rows, np.arange(count), "right") - 1, 0)
        return self.time_us[latest]


def _adapter_stamps(stamps_ms: Ints, wrap_ms: int) -> _Stamps:
    """Unwraps the adapter's stamps. One that is out of line is left out, or it would add a whole turn."""

    def steps(earlier: Ints, later: Ints) -> Ints:
        steps_ms: Ints = (later - earlier + _MOST_JITTER_MS) % wrap_ms - _MOST_JITTER_MS
        return steps_ms

    rows = np.flatnonzero((stamps_ms != NO_STAMP) & (stamps_ms < wrap_ms))
    before, own, after = stamps_ms[rows[:-2]], stamps_ms[rows[1:-1]], stamps_ms[rows[2:]]
    past = steps(before, after)
    is_stray = (past < _BRIEF_MS) & (steps(before, own) + steps(own, after) != past)
    rows = np.delete(rows, np.flatnonzero(is_stray) + 1)
    kept = stamps_ms[rows]
    return _Stamps(rows, np.cumsum(np.concatenate([kept[:1], steps(kept[:-1], kept[1:])])) * _MS_US)


def _microseconds(seconds: int, fraction: bytes | None) -> int:
    return seconds * SECOND_US + int((fraction or b"")[:6].ljust(6, b"0"))


def _undated_us(stamp: bytes) -> int:
    """Reads a time of day, or a number of seconds."""
    if clock := _OF_DAY.search(stamp):
        hour = int(clock[1]) % 12 + 12 * (clock[5] == b"P") if clock[5] else int(clock[1])
        return _microseconds(hour * 3600 + int(clock[2]) * 60 + int(clock[3]), clock[4])
    seconds = _SECONDS.search(stamp)
    return _microseconds(int(seconds[1]), seconds[2]) if seconds else 0


def _dated_us(stamp: bytes, zone: tzinfo | None) -> int | None:
    wall = parse_date(stamp.decode("ascii", "replace"))
    whole_us = wall and to_epoch_us(wall.replace(microsecond=0), zone)
    return whole_us + _undated_us(stamp) % SECOND_US if whole_us else None


def _terminal_stamps(
    texts: dict[int, bytes], count: int, notes: ReadNotes, zone: tzinfo | None
) -> _Stamps | None:
    """Reads the terminal's stamps, if they time the frames. A title alone may have a time too."""
    rows = sorted(row for row in texts if row < count)
    if len(rows) < 2:
        return None
    dated = [dated_us for row in rows if (dated_us := _dated_us(texts[row], zone))]
    is_dated = len(dated) == len(rows)
    time_us = np.array(dated if is_dated else [_undated_us(texts[row]) for row in rows], np.int64)
    if not is_dated:
        time_us[1:] += np.cumsum(np.diff(time_us) < -_DAY_US // 2) * _DAY_US
    if len(rows) < _FEWEST_TERMINAL_STAMPS * count or (np.diff(time_us) < 0).mean() > _MOST_STEPS_BACK:
        notes.remark(_NO_CLOCK)
        return None
    notes.clock = Clock.WALL if is_dated else Clock.RELATIVE
    return _Stamps(np.array(rows, np.int64), time_us)


def _on_terminal_clock(time_us: Ints, terminal: _Stamps, wrap_us: int) -> Ints:
    """Starts the adapter's time where the terminal's starts, and adds the turns that pauses hide."""
    ahead_us = terminal.time_us - time_us[terminal.rows]
    turns = np.cumsum((np.diff(ahead_us, prepend=ahead_us[0]) + wrap_us // 2) // wrap_us)
    return time_us + _Stamps(terminal.rows, ahead_us[0] + turns * wrap_us).spread(len(time_us))


def frame_times(stamps_ms: Ints, texts: dict[int, bytes], notes: ReadNotes, zone: tzinfo | None) -> Ints:
    """Returns each frame's time, or zeros if there is none. `texts` has the terminal's stamps by row."""
    count = len(stamps_ms)
    # The protocol wraps at a minute, but a stamp beyond that shows a counter that uses all 16 bits.
    wrap_ms = _COUNTER_MS if (stamps_ms >= _MINUTE_MS).sum() >= _FEWEST_PAST_MINUTE else _MINUTE_MS
    adapter, terminal = _adapter_stamps(stamps_ms, wrap_ms), _terminal_stamps(texts, count, notes, zone)
    unstamped = np.delete(np.arange(count), adapter.rows)
    if len(unstamped) <= _MOST_UNSTAMPED * count:
        if len(unstamped):
            notes.add(Flaw.BORROWED_TIME, int(unstamped[0]) + 1, len(unstamped))
        if terminal:
            return _on_terminal_clock(adapter.spread(count), terminal, wrap_ms * _MS_US)
        notes.remark(_WRAPS)
        return adapter.spread(count)
    if len(adapter.rows):
        notes.remark(_FEW_STAMPS)
    if terminal:
        notes.jitter_us = max(notes.jitter_us, Clock.HOST.jitter_us)
        return terminal.spread(count)
    return np.zeros(count, np.int64)
