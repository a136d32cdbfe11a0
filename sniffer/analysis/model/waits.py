"""How long a side waited under each of its timers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import LAST_FRAME, NEVER, FrameTimes, Moment, earliest
from sniffer.arrays import SECOND_US
from sniffer.protocols.flow import OnExpiry, Timer
from sniffer.protocols.messages import Phase

# More than a side sends between two frames of a message that comes in time.
FRAMES_OF_A_WAIT = 12
EARLY_MARGIN = 0.9
"""A node's timer ticks coarsely, and it may have heard the last message before the logger did."""
# A node that has decided on a timeout may still let the message arrive before it says so.
_REPORTING_US = SECOND_US


@dataclass(frozen=True)
class Wait:
    """The time that a side spent waiting for a message under one timer."""

    timer: Timer
    start: Moment
    end: Moment
    is_met: bool
    """Whether the awaited message ended it."""

    @property
    def length_us(self) -> int:
        return self.end.clock_us - self.start.clock_us

    @property
    def limit_us(self) -> int:
        return self.timer.limit_us


def moved_on(attempt: Attempt, timer: Timer) -> Moment | None:
    """When the waiting side went on as if the message had come, as it does if only the logger missed it."""
    family = attempt.session.family
    steps = family.latest.steps
    position = next((place for place, step in enumerate(steps) if step.event == timer.awaited), len(steps))
    later = [step for step in steps[position + 1 :] if step.starts or step.phase is not Phase.END]
    return earliest(
        attempt.sent(step.event).first for step in later if family.sender_of(step.event) is timer.waiter
    )


def _horizon(attempt: Attempt, timer: Timer) -> Moment | None:
    """When something other than its message stopped the timer."""
    if timer.on_expiry is OnExpiry.AFTER_TIMEOUT:
        return None
    first_error = earliest(error.at for error in attempt.errors)
    halt = first_error if timer.on_expiry is OnExpiry.AFTER_STOP else attempt.halt
    if timer.repeats:
        return earliest([halt, attempt.when(timer.ends, timer.waiter) if timer.ends else None])
    return earliest([halt, moved_on(attempt, timer)])


def _arrivals(attempt: Attempt, timer: Timer, start: Moment) -> FrameTimes:
    if timer.on_expiry is OnExpiry.AFTER_TIMEOUT:
        return attempt.session.received(timer.awaited).after(start)
    return attempt.received(timer.awaited)


def longer_than(attempt: Attempt, timer: Timer, limit_us: int) -> Iterator[Wait]:
    """Yields a timer's waits that the log proves longer than a limit. Holes do not count."""
    session = attempt.session
    start = attempt.when(timer.start, timer.waiter) if timer.start else None
    if not start or not session.is_timed or session.unrecorded_side:
        return
    arrivals = _arrivals(attempt, timer, start)
    arrivals = arrivals if timer.repeats else arrivals.take(slice(1))
    if arrivals.first and not timer.repeats and arrivals.first.clock_us - start.clock_us <= limit_us:
        return
    horizon = _horizon(attempt, timer)
    end = horizon or attempt.cut(session.dialogue).last
    if not end or end < start:
        return
    arrivals = arrivals.after(start).before(horizon)
    is_open = timer.repeats or not len(arrivals)
    points = FrameTimes.merged([FrameTimes.of(start), arrivals, FrameTimes.of(end) if is_open else NEVER])
    last_word = attempt.cut(session.frames_of[timer.waiter]).last
    for row in np.flatnonzero(points.steps_us > limit_us + session.resolution_us).tolist():
        wait = Wait(timer, points.at(row), points.at(row + 1), is_met=row < len(arrivals))
        # A side that has lost power waits for nothing.
        is_waiting = last_word and last_word.clock_us >= wait.start.clock_us + EARLY_MARGIN * limit_us
        if is_waiting and session.heard_us(wait.start, wait.end) > limit_us + session.resolution_us:
            yield wait


def first_wait(attempt: Attempt, timer: Timer) -> Wait | None:
    """The wait for the first of a message, however short. None if the log shows none, or the side went on."""
    start = attempt.when(timer.start, timer.waiter) if timer.start and not timer.repeats else None
    if not start:
        return None
    horizon = _horizon(attempt, timer)
    if arrival := _arrivals(attempt, timer, start).before(horizon).first:
        return Wait(timer, start, arrival, is_met=True) if start < arrival else None
    end = horizon or attempt.cut(attempt.session.dialogue).last
    has_waited = end and start < end and end != moved_on(attempt, timer)
    return Wait(timer, start, end, is_met=False) if end and has_waited else None


def running_since(attempt: Attempt, timer: Timer) -> Moment | None:
    """When a timer last started that nothing in the attempt has stopped."""
    start = attempt.when(timer.start, timer.waiter) if timer.start else None
    if not start or _horizon(attempt, timer):
        return None
    latest = _arrivals(attempt, timer, start).last
    return latest if timer.repeats else None if latest else start


def standing_at(attempt: Attempt, timer: Timer, report: Moment) -> Wait | None:
    """The wait that a report of this timer can mean; None if the log does not show the timer running."""
    arrivals = attempt.received(timer.awaited, strictly=True).before(report)
    recent_us = report.clock_us - _REPORTING_US - attempt.session.resolution_us
    if timer.repeats:
        ended = attempt.when(timer.ends, timer.waiter) if timer.ends else None
        if not len(arrivals) or (ended and ended.clock_us < recent_us):
            return None
        # With no clock, only the last wait is known to be recent.
        first = int(arrivals.clock_us.searchsorted(recent_us)) - 1 if attempt.session.is_timed else LAST_FRAME
        recent = arrivals.take(slice(min(max(first, 0), len(arrivals) - 1), None))
        ends = [*map(recent.at, range(1, len(recent))), report]
        waits = [Wait(timer, recent.at(row), end, end != report) for row, end in enumerate(ends)]
        return max(reversed(waits), key=lambda wait: wait.length_us)
    triggers = filter(None, (timer.earliest_start, timer.start))
    start = earliest(attempt.when(trigger, timer.waiter) for trigger in triggers)
    if not start or start > report:
        return None
    if not (met := arrivals.first):
        return Wait(timer, start, report, is_met=False)
    is_recent = met.clock_us >= recent_us
    return Wait(timer, min(start, met) if is_recent else met, met, is_met=True)
