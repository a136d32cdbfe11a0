"""Puts an adapter's stamps on one time axis that does not wrap."""

import time

from sniffer.arrays import SECOND_US

_YEAR_2001_US = 10**9 * SECOND_US
_MOST_JITTER_US = SECOND_US // 2
# A counter that wrapped during a silence is behind by its whole span. The shortest known is 71.6 min.
_MOST_LAG_US = 1800 * SECOND_US
_SLEPT_US = _MOST_LEAD_US = 2 * SECOND_US
_MOST_DRIFT = 0.001


class HostClock:
    """The computer's time in UTC, counted by its fine clock.

    `time.time` will not do: on Windows it ticks in 16 ms, and anywhere it may be set back.
    """

    def __init__(self) -> None:
        self._offset_us = (time.time_ns() - time.perf_counter_ns()) // 1000

    def now_us(self) -> int:
        return time.perf_counter_ns() // 1000 + self._offset_us

    def catch_up(self) -> None:
        """Corrects the time after a laptop has slept, during which the fine clock stands still."""
        if (behind_us := time.time_ns() // 1000 - self.now_us()) > _SLEPT_US:
            self._offset_us += behind_us


class Stamps:
    """Converts an adapter's stamps to UTC, and keeps their intervals.

    Where the adapter's clock has no date or jumps, the computer's clock places it.
    """

    def __init__(self) -> None:
        self.jumps = 0
        self._offset_us: int | None = None
        self._earlier_offset_us: int | None = None
        self._latest: tuple[int, int] | None = None
        self._first = (0, 0)
        self._most_lead_us = 0

    def reconnected(self) -> None:
        self._offset_us = self._earlier_offset_us = None

    def place(self, stamp_s: float, host_us: int) -> int:
        stamp_us = round(stamp_s * SECOND_US)
        latest_us, latest_host_us = self._latest or (0, 0)
        by_host_us = latest_us + host_us - latest_host_us
        offset_us, earlier_us = self._offset_us, self._earlier_offset_us
        if offset_us is None:
            is_dated = stamp_us > max(_YEAR_2001_US, latest_us - _MOST_JITTER_US)
            offset_us = 0 if is_dated else by_host_us - stamp_us
            self._first, self._most_lead_us = (stamp_us + offset_us, host_us), 0
        elif self._has_jumped(stamp_us + offset_us, host_us):
            if earlier_us is not None and abs(stamp_us + earlier_us - by_host_us) <= _MOST_LEAD_US:
                # It was no jump, but a stray stamp.
                offset_us, self._earlier_offset_us = earlier_us, None
            else:
                offset_us, self._earlier_offset_us = by_host_us - stamp_us, offset_us
                self.jumps += 1
        self._offset_us, self._latest = offset_us, (stamp_us + offset_us, host_us)
        self._most_lead_us = max(self._most_lead_us, self._lead_us(*self._latest))
        return stamp_us + offset_us

    def _lead_us(self, time_us: int, host_us: int) -> int:
        """By how much the adapter's clock has gained on the computer's since the first frame."""
        return time_us - self._first[0] - (host_us - self._first[1])

    def _has_jumped(self, time_us: int, host_us: int) -> bool:
        """Whether the adapter's clock has made a step that the computer's has not."""
        assert self._latest
        latest_us, latest_host_us = self._latest
        excess_us = time_us - latest_us - (host_us - latest_host_us)
        if time_us < latest_us - _MOST_JITTER_US or excess_us < -_MOST_LAG_US:
            return True
        # Frames that had waited in a buffer only catch up, and never gain on the promptest one so far.
        drift_us = _MOST_DRIFT * (host_us - self._first[1])
        gain_us = min(excess_us, self._lead_us(time_us, host_us) - self._most_lead_us)
        # A source that was ahead all along is a log that is played faster than it was recorded.
        is_in_step = self._most_lead_us <= _MOST_LEAD_US + drift_us
        return gain_us > (
            _MOST_LEAD_US + _MOST_DRIFT * (host_us - latest_host_us) if is_in_step else _MOST_LAG_US
        )
