"""The period of each message. Loggers jitter, so the typical interval is judged, not the worst."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.registry import check
from sniffer.arrays import NO_ROWS, SECOND_US, Ints, Mask, as_slice, is_among, kept
from sniffer.language import Words
from sniffer.protocols import DEFAULT_FAMILY, FAMILIES
from sniffer.protocols.edition import Family
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import SIDES, Message, Party
from sniffer.transport.transfers import Fate, Remark

# fmt: off
_OFF_PERIOD = Sentence(
    "{message} came every {measured} instead of every {expected} ± {band}.",
    "{message} 的周期为 {measured}，应为 {expected} ± {band}。")
_GAPS = Sentence(
    "{message} kept pausing, for up to {measured}; its period is {expected}.",
    "{message} 屡次中断，最长 {measured}；其周期为 {expected}。")
# fmt: on


def _rule(family: Family, code: str, period_ms: int) -> Rule:
    """The rule for one message. Only the default protocol's period fits in a title."""
    name = f"period.{code.lower()}"
    if family is not DEFAULT_FAMILY:
        title = Words("{} does not keep its period ({})", "{} 的周期不符（{}）").format(code, family.tag)
        return Rule(name, Severity.WARNING, "", title, _OFF_PERIOD)
    title = Words("{} is not sent every {}", "{} 的周期不是 {}").format(code, duration(1000 * period_ms))
    return Rule(name, Severity.WARNING, "9", title, _OFF_PERIOD)


PERIOD = {
    message.code: _rule(family, message.code, message.period_ms)
    for family in reversed(FAMILIES)
    for message in family.latest.messages
    if message.period_ms and (message.is_period_judged or family is DEFAULT_FAMILY)
}

_FEWEST_INTERVALS = 5
_PAUSE_PERIODS = 3
_RETRANSMISSION_US = 3000


def band_us(period_ms: int) -> int:
    """The tolerance on a period. The standard gives none; this is the one that conformance testers use."""
    return max(period_ms * 100, 3000)


def tolerance_us(session: Session, code: str, period_ms: int) -> float:
    """The user's tolerance on a message's period, or else the usual one."""
    users_ms = session.limits.period_tolerance_ms.get(code)
    return band_us(period_ms) if users_ms is None else 1000 * users_ms


def is_undisturbed(session: Session, message: Message, times: FrameTimes) -> Mask:
    """Marks the intervals with no hole, in which the sender did not have to wait for the one connection."""
    is_clear: Mask = session.unheard_steps_us(times.frame) == 0
    if message.needs_transport:
        transfers = session.transfers
        is_waiting = transfers.is_ignored | transfers.is_unacknowledged | transfers.has(Remark.BAD_CTS)
        is_holding = (transfers.pgn != message.pgn) & ~is_among(transfers.fate, (Fate.ORPHAN, Fate.MALFORMED))
        # A sender that keeps its period, answered or not, is still judged.
        is_late = times.steps_us > 1000 * (message.period_ms or 0) + band_us(message.period_ms or 0)
        is_clear &= times.counts_in_steps(transfers.first_frame[is_holding]) == 0
        is_clear &= ~is_late | (times.counts_in_steps(transfers.first_frame[is_waiting]) == 0)
    # A message that is alone on the bus and slow leaves nothing but holes.
    is_mostly_clear = 2 * np.count_nonzero(is_clear) >= len(is_clear)
    return is_clear if is_mostly_clear or message.needs_transport else np.ones_like(is_clear)


def _is_kept(session: Session, side: Party, message: Message, median_us: float, usual: Ints) -> bool:
    """Whether a message keeps its period.

    A host that stamps frames in bursts moves the median but not the mean, so both must be off.
    """
    low_us, high_us = sorted((median_us, float(usual.mean())))
    doubt_us = session.step_us + session.traffic.jitter_us / len(usual)
    readings = session.traffic.readings(side, message.code)
    periods = [ms for other in readings for ms in (other.period_ms, *other.other_periods_ms) if ms]
    margins = {1000 * ms: tolerance_us(session, message.code, ms) + doubt_us for ms in periods}
    return any(low_us - margin <= period_us <= high_us + margin for period_us, margin in margins.items())


def _gap_limit_us(session: Session, side: Party, message: Message) -> float:
    """The gap from which a timer, not the period, judges a message; 0 if it has no timer."""
    timers = [timer for timer in session.limits.timers(session.traffic.edition(side.peer)) if timer.repeats]
    limits = [
        timer.strict_limit_s or timer.limit_s for timer in timers if timer.awaited == Event(message.code)
    ]
    return min(limits, default=0) * SECOND_US


def _intervals(session: Session, message: Message) -> tuple[Ints, Ints]:
    """The intervals that tell a message's period, and the row at which each begins; none if too few."""
    times = session.sent(Event(message.code))
    rows = (
        np.flatnonzero(is_undisturbed(session, message, times)) if len(times) > _FEWEST_INTERVALS else NO_ROWS
    )
    return (times.steps_us[as_slice(rows)], rows) if len(rows) >= _FEWEST_INTERVALS else (NO_ROWS, NO_ROWS)


def _median(intervals: Ints) -> float:
    return float(np.partition(intervals, len(intervals) // 2)[len(intervals) // 2])


def measured_us(session: Session, message: Message) -> float | None:
    """A message's period as the log shows it; None if that cannot be measured."""
    intervals, _ = _intervals(session, message)
    return _median(intervals) if len(intervals) else None


def _judge(session: Session, side: Party, message: Message, period_ms: int) -> Iterator[Finding]:
    times, period_us = session.sent(Event(message.code)), 1000 * period_ms
    intervals, rows = _intervals(session, message)
    if not len(rows):
        return
    median = _median(intervals)
    # A controller repeats a frame at bus speed until another node is there to acknowledge it.
    if median < _RETRANSMISSION_US and not len(
        session.frames_of[side.peer].between(times.at(0), times.at(len(times) // 2))
    ):
        return
    is_pause = intervals > _PAUSE_PERIODS * max(median, period_us) + session.resolution_us
    about = Finding(PERIOD[message.code], side, message.code, expected=duration(period_us))
    if not _is_kept(session, side, message, median, kept(intervals, ~is_pause)):
        band = tolerance_us(session, message.code, period_ms)
        outliers = rows[np.abs(intervals - period_us) > band]
        # The median of coarse stamps is one of their steps.
        # Whole milliseconds would hide a deviation from a tolerance that is finer than the usual.
        typical = float(intervals[~is_pause].mean()) if session.step_us > band else median
        measured = duration(typical if band < band_us(period_ms) else round(typical, -3) or typical)
        is_users = message.code in session.limits.period_tolerance_ms
        off = replace(about, measured=measured, arguments={"band": duration(band)}, is_users_limit=is_users)
        yield off.on(times.take(outliers + 1))
    elif is_pause.any():
        is_pause &= intervals <= _gap_limit_us(session, side, message)
        if is_pause.sum() >= _FEWEST_INTERVALS:
            measured = duration(int(intervals[is_pause].max()))
            yield replace(about, own_sentence=_GAPS, measured=measured, rests_on_absence=True).on(
                times.take(rows[is_pause] + 1)
            )


@check(*PERIOD.values())
def check_periods(session: Session) -> Iterator[Finding]:
    """Finds the messages that are sent too fast or too slowly."""
    if not session.is_timed:
        return
    for side in SIDES:
        for message in session.traffic.edition(side).messages:
            if message.sender is side and message.period_ms and message.is_period_judged:
                yield from _judge(session, side, message, message.period_ms)
