"""Puts an adapter's stamps on one time axis that does not wrap."""

import time

from sniffer.arrays import SECOND_US

_YEAR_2001_US = 10**9 * SECOND_US
_MOST_JITTER_US = SECOND_US // 2
# A counter that wrapped during a silence is behind by its whole span. The shortest known is 71.6 min.
_MOST_LAG_US = 1800 * SECOND_US
_SLEPT_US = 2 * SECOND_US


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

    def reconnected(self) -> None:
        self._offset_us = self._earlier_offset_us = None

    def place(self, stamp_s: float, host_us: int) -> int:
        stamp_us = round(stamp_s * SECOND_US)
        latest_us, latest_host_us = self._latest or (0, 0)
        by_host_us = latest_us + host_us - latest_host_us
        offset_us = self._offset_us
        if offset_us is None:
            is_dated = stamp_us > max(_YEAR_2001_US, latest_us - _MOST_JITTER_US)
            offset_us = 0 if is_dated else by_host_us - stamp_us
        elif stamp_us + offset_us < max(latest_us - _MOST_JITTER_US, by_host_us - _MOST_LAG_US):
            self._earlier_offset_us, offset_us = offset_us, by_host_us - stamp_us
            self.jumps += 1
        elif self._earlier_offset_us is not None and stamp_us + offset_us > by_host_us + _MOST_LAG_US:
            # It was no jump, but a stray stamp.
            offset_us, self._earlier_offset_us = self._earlier_offset_us, None
        self._offset_us, self._latest = offset_us, (stamp_us + offset_us, host_us)
        return stamp_us + offset_us
