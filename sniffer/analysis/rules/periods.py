"""The period of each message. Loggers jitter, so the typical interval is judged, not the worst."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.findings import Finding, duration
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Track
from sniffer.arrays import Mask
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import SIDES, Message, Party

_FEWEST_INTERVALS = 5
_PAUSE_PERIODS = 3


def band_us(period_ms: int) -> int:
    """The standard gives no tolerance. This is the one that conformance testers use."""
    return max(period_ms * 100, 3000)


def _is_undisturbed(session: Session, message: Message, track: Track) -> Mask:
    """Long messages share one connection, so another's transfer may rightly hold this one up."""
    is_clear: Mask = np.diff(session.unheard_us(track.frame)) == 0
    if message.needs_transport:
        others = session.transfers.first_frame[session.transfers.pgn != message.pgn]
        is_clear &= np.diff(others.searchsorted(track.frame)) == 0
    # A message that is alone on the bus and slow leaves nothing but holes.
    return (
        is_clear if 2 * is_clear.sum() >= len(is_clear) or message.needs_transport else np.ones_like(is_clear)
    )


def _judge(session: Session, side: Party, message: Message, period_ms: int) -> Iterator[Finding]:
    track = session.sent(Event(message.code))
    if len(track) <= _FEWEST_INTERVALS:
        return
    rows = np.flatnonzero(_is_undisturbed(session, message, track))
    if len(rows) < _FEWEST_INTERVALS:
        return
    intervals = np.diff(track.clock_us)[rows]
    median = float(np.partition(intervals, len(rows) // 2)[len(rows) // 2])
    # A host that stamps frames in bursts moves the median but not the mean.
    mean = float(intervals[intervals <= _PAUSE_PERIODS * max(median, 1000 * period_ms)].mean())
    for other in session.traffic.readings(side, message.code):
        for accepted_ms in (other.period_ms or period_ms, *other.other_periods_ms):
            margin_us = band_us(accepted_ms) + session.resolution_us
            if min(median, mean) - margin_us <= 1000 * accepted_ms <= max(median, mean) + margin_us:
                return
    outliers = rows[np.abs(intervals - 1000 * period_ms) > band_us(period_ms)]
    yield Finding(
        catalog.PERIOD[message.code],
        "period",
        side,
        message.code,
        expected=duration(1000 * period_ms),
        measured=duration(round(median, -3) or median),
        details={"band": duration(band_us(period_ms))},
    ).on(track.take(outliers + 1))


def check(session: Session) -> Iterator[Finding]:
    if not session.is_timed:
        return
    for side in SIDES:
        for message in session.traffic.edition(side).messages:
            if message.sender is side and message.period_ms:
                yield from _judge(session, side, message, message.period_ms)
