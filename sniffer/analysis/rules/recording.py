"""Trouble with the recording of a session. It is nobody's fault, and it limits what can be judged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding, Severity, duration
from sniffer.analysis.rules.periods import band_us
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Track
from sniffer.transport import wire
from sniffer.transport.transfers import Fate, Remark

_RESTING_ON_ABSENCE = (
    catalog.SEQUENCE_EARLY,
    catalog.SEQUENCE_MISSING,
    catalog.TIMEOUT_TOLERATED,
    catalog.TRANSPORT_NO_CTS,
    catalog.TRANSPORT_NO_ACK,
    catalog.TRANSPORT_SLOW,
    catalog.TRANSPORT_STALLED,
)


def _coarseness(session: Session) -> Iterator[Finding]:
    periods = [found.message.period_ms for found in session.traffic.messages if found.message.period_ms]
    if periods and session.step_us > band_us(min(periods)):
        yield Finding(catalog.CAPTURE_COARSE_TIME, "capture.coarse_time", measured=duration(session.step_us))


def _gaps(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    if not len(rows := session.hole_rows):
        return
    # Silence between the end of one attempt and the next handshake is no gap.
    restarts = [attempt.end_frame for attempt in attempts if attempt.halt]
    rows = rows[~np.isin(session.dialogue.frame[rows + 1], restarts)]
    if not len(rows):
        return
    longest = int(rows[np.diff(session.dialogue.clock_us)[rows].argmax()])
    before, after = session.dialogue.at(longest), session.dialogue.at(longest + 1)
    if (length_us := session.time_us(after) - session.time_us(before)) > 0:
        finding = Finding(catalog.CAPTURE_GAP, "capture.gap", at=before, frames=(before.frame, after.frame))
        yield replace(finding, count=len(rows), measured=duration(length_us))


def _missed(session: Session) -> Iterator[Finding]:
    transfers = session.transfers
    if side := session.unrecorded_side:
        yield Finding(catalog.CAPTURE_ONE_SIDED, "capture.one_sided", details={"side": side})
        return
    is_missed = (transfers.fate == Fate.INCOMPLETE) | transfers.has(Remark.RECOVERED | Remark.NOT_ALLOWED)
    is_missed |= (transfers.fate == Fate.ORPHAN) & (transfers.aborted_by < 0)
    is_missed &= session.is_own_transfer
    if is_missed.any():
        # A log that starts inside a transfer has missed nothing.
        is_opened = ~transfers.has(Remark.RECOVERED) & (transfers.fate != Fate.ORPHAN)
        is_at_start = transfers.first_clock_us <= session.dialogue.clock_us[0] + wire.EXPIRY_US
        is_missed &= ~(is_at_start & (np.cumsum(is_opened) == 0))
    if is_missed.any():
        openings = Track.of_openings(transfers)
        yield Finding(catalog.CAPTURE_MISSED, "capture.missed").on(openings.take(is_missed))


def is_lossy(session: Session) -> bool:
    return session.traffic.has_gap or any(found.rule is catalog.CAPTURE_MISSED for found in _missed(session))


def with_doubt(session: Session, findings: list[Finding]) -> list[Finding]:
    """In a log that is known to lack frames, a small fault that rests on an absent frame is nobody's."""
    if not session.traffic.has_gap and not any(
        finding.rule is catalog.CAPTURE_MISSED for finding in findings
    ):
        return findings
    return [
        replace(finding, party=None, suspect=finding.party, graded=Severity.INFO)
        if (finding.rule in _RESTING_ON_ABSENCE or finding.wording == "period.gaps")
        and finding.severity is not Severity.ERROR
        else finding
        for finding in findings
    ]


def check(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    yield from _coarseness(session)
    yield from _gaps(session, attempts)
    yield from _missed(session)
    if session.traffic.is_padded:
        yield Finding(catalog.CAPTURE_PADDED, "capture.padded")
    if session.traffic.stretch.is_cut:
        yield Finding(catalog.CAPTURE_CUT, "capture.cut").on(session.dialogue.take(slice(-1, None)))
