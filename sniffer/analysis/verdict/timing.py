"""The timing of a charge: the period of each message, each wait for an answer, and the bus load."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.repeats import states_of
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.waits import Wait, first_wait
from sniffer.analysis.rules.period import is_undisturbed, tolerance_us
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import ERROR, EXTENDED, REMOTE
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Message

BITRATE = 250_000
"""A log does not state its bit rate, so the load is that at the standard's."""
# Of a frame without data: from its start bit to the end of the pause after it.
_STANDARD_BITS, _EXTENDED_BITS = 47, 67
_MOST_DOUBT = 0.1


class Period(NamedTuple):
    """How often one message came. What the stamps cannot show is None."""

    message: str
    sent: int
    nominal_us: int | None
    least_us: int | None = None
    mean_us: float | None = None
    greatest_us: int | None = None
    outside: int | None = None
    """The intervals that are surely off by more than the tolerance."""


class TimedWait(NamedTuple):
    """One wait for a first message. Its length is None if the log cannot show it."""

    wait: Wait
    length_us: int | None


class Timing(NamedTuple):
    """All figures of one charge."""

    periods: list[Period]
    waits: list[TimedWait]
    bus_load: float | None
    """A share of 1, without stuff bits."""
    resolution_us: int | None


def _period(session: Session, attempts: list[Attempt], message: Message) -> Period:
    times, period_ms = session.sent(Event(message.code)), message.period_ms
    period = Period(message.code, len(times), period_ms and 1000 * period_ms)
    if not session.is_timed or len(times) < 2:
        return period
    is_counted = is_undisturbed(session, message, times)
    is_counted &= np.diff(np.searchsorted([each.first_frame for each in attempts], times.frame, "right")) == 0
    found = session.traffic.by_code.get(message.code)
    if found and np.array_equal(found.arrivals.frame, times.frame):
        # A side may tell a new state at once, as with CRM(AA).
        is_counted &= np.diff(states_of(found.decoded.layout, found.arrivals.payloads)) == 0
    if not len(intervals := times.steps_us[is_counted]):
        return period
    # The errors of the stamps cancel within each unbroken run, but for its two ends.
    runs, doubt_us = np.count_nonzero(np.diff(is_counted, prepend=False) & is_counted), session.resolution_us
    if runs * doubt_us <= _MOST_DOUBT * intervals.sum():
        period = period._replace(mean_us=float(intervals.mean()))
    if session.step_us <= _MOST_DOUBT * (period.nominal_us or intervals.mean()):
        period = period._replace(least_us=int(intervals.min()), greatest_us=int(intervals.max()))
    if not period_ms or not message.is_period_judged or session.step_us > 1000 * period_ms:
        return period
    readings = session.traffic.readings(session.family.sender_of(Event(message.code)), message.code)
    allowed = [ms for other in readings for ms in (other.period_ms, *other.other_periods_ms) if ms]
    is_off = [
        np.abs(intervals - 1000 * ms) > tolerance_us(session, message.code, ms) + doubt_us for ms in allowed
    ]
    return period._replace(outside=int(np.all(is_off, axis=0).sum()))


def _waits(session: Session, attempt: Attempt) -> Iterator[TimedWait]:
    for side in session.family.addresses if not session.unrecorded_side else ():
        for timer in session.limits.timers(session.traffic.edition(side)):
            if timer.waiter is side and (wait := first_wait(attempt, timer)):
                is_known = session.is_timed and not session.has_hole(wait.start, wait.end)
                is_known &= not (session.lacks_start and session.may_be_older(wait.start))
                yield TimedWait(wait, session.elapsed_us(wait.start, wait.end) if is_known else None)


def _bus_load(session: Session) -> float | None:
    first, last = session.dialogue.at(0), session.dialogue.at(-1)
    heard_us = session.heard_us(first, last)
    if not session.is_timed or heard_us * _MOST_DOUBT <= session.resolution_us:
        return None
    frames = session.frames.take(slice(*session.frames.number.searchsorted((first.frame, last.frame))))
    bits = np.where(frames.flags & EXTENDED, _EXTENDED_BITS, _STANDARD_BITS)
    bits += 8 * frames.length.astype(np.int64) * (frames.flags & REMOTE == 0)
    return float(bits[frames.flags & ERROR == 0].sum()) * SECOND_US / (heard_us * BITRATE)


def timing(session: Session, attempts: list[Attempt]) -> Timing:
    """Measures one charge. Nothing is measured across a hole in the log, or from one attempt to the next."""
    messages = {
        found.message.code: found.message for found in session.traffic.messages if found.message.sender
    }
    # A long message whose transfers all failed was sent all the same.
    latest = session.family.latest.messages
    messages |= {
        m.code: m
        for m in latest
        if m.sender and m.code not in messages and len(session.traffic.transfer_rows(m.code))
    }
    firsts = {code: first for code in messages if (first := session.sent(Event(code)).first)}
    periods = [_period(session, attempts, messages[code]) for code in sorted(firsts, key=firsts.__getitem__)]
    waits = [each for attempt in attempts for each in _waits(session, attempt)]
    waits.sort(key=lambda each: (each.wait.start, each.wait.end))
    return Timing(periods, waits, _bus_load(session), session.resolution_us if session.is_timed else None)
