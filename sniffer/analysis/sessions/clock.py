"""What a capture's timestamps can be trusted for."""

from itertools import pairwise

import numpy as np

from sniffer.arrays import SECOND_US, Ints, kept

MOST_JITTER_US, _SMALL_JUMP_US = SECOND_US // 2, 5 * SECOND_US
_SHORT_HOLE_US, _LONG_HOLE_US = 3 * SECOND_US, 3600 * SECOND_US
_MOST_STRAYS = 3
_GRIDS_US = (SECOND_US, 100_000, 10_000, 1000, 100)
_FINEST_US = 10
_MOST_TIES = 0.3


class SteadyClock:
    """Time that never runs backwards. Where the stamps jump back, it shows a hole instead.

    The hole is long enough to end a session, unless the jump is as small as one stamp that is off.
    """

    def __init__(self) -> None:
        self.jump_frames: list[int] = []
        self._latest: tuple[int, int] | None = None
        self._shift_us = 0

    def advance(self, time_us: Ints, numbers: Ints) -> Ints:
        """Converts the next timestamps to steady time."""
        latest_time, latest_clock = self._latest or (int(time_us[0]), int(time_us[0]))
        clock_us = time_us + self._shift_us if self._shift_us else time_us
        if clock_us[0] < latest_clock or (time_us[1:] < time_us[:-1]).any():
            steps = np.diff(time_us, prepend=latest_time)
            is_jump = steps < -MOST_JITTER_US
            self.jump_frames += numbers[is_jump].tolist()
            holes_us = np.where(steps < -_SMALL_JUMP_US, _LONG_HOLE_US, _SHORT_HOLE_US)
            shifts = np.cumsum(np.where(is_jump, holes_us - steps, 0))
            self._shift_us += int(shifts[-1])
            clock_us = np.maximum.accumulate(np.maximum(clock_us + shifts, latest_clock))
        self._latest = int(time_us[-1]), int(clock_us[-1])
        return clock_us


def without_strays(time_us: Ints) -> Ints:
    """Gives a few stamps in a row, if they lie far from both their neighbours, the stamp before them."""
    mended, steps = time_us.copy(), np.diff(time_us)
    rows = np.flatnonzero(np.abs(steps) > MOST_JITTER_US)
    for out, back in pairwise(rows.tolist()):
        is_there_and_back = back - out <= _MOST_STRAYS and (steps[out] < 0) != (steps[back] < 0)
        if is_there_and_back and abs(time_us[back + 1] - mended[out]) <= MOST_JITTER_US:
            mended[out + 1 : back + 1] = mended[out]
    return mended


def _rounded(steps: Ints) -> Ints:
    """Takes out the microsecond that a writer's floating point adds."""
    return (steps + _FINEST_US // 2) // _FINEST_US * _FINEST_US


def _grid(moves: Ints) -> int:
    common = int(np.gcd.reduce(_rounded(moves)))
    return next((grid for grid in _GRIDS_US if common % grid == 0), _FINEST_US)


def resolution_us(time_us: Ints) -> int | None:
    """By how much the time between two frames may be off; None if the clock stands still."""
    steps = np.abs(np.diff(time_us))
    moves = kept(steps, steps >= _FINEST_US // 2)
    if not len(moves):
        return None
    # A fine clock shows in its first steps.
    grid = _grid(moves[:100])
    grid = _grid(moves) if grid > _FINEST_US else grid
    # Two frames never share an instant on the bus, so many ties mean a clock that ticks in larger steps.
    if len(moves) < (1 - _MOST_TIES) * len(steps) and len(moves) >= 20:
        return max(grid, min(int(np.quantile(_rounded(moves), 0.1)), SECOND_US))
    return grid
