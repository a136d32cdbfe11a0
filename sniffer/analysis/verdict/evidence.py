"""The few frames that prove a verdict, kept when the rest of a session is gone."""

from typing import NamedTuple

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.session import Session
from sniffer.decoding.layout import Layout
from sniffer.protocols.messages import Party

_MOST_OF_CAUSE = 3


class EvidenceFrame(NamedTuple):
    """A frame, or a multi-packet message, that is shown with a verdict."""

    frame: int
    time_us: int
    can_id: int
    """For a multi-packet message, the id that it would have as one frame."""
    data: bytes
    sender: Party | None
    layout: Layout | None
    """None for a transport frame."""
    trusted: bytes = b""
    """`data` without what may be a logger's padding."""


def _row(times: FrameTimes, frame: int) -> int | None:
    row = int(times.frame.searchsorted(frame))
    return row if row < len(times) and times.frame[row] == frame else None


def _evidence_frame(session: Session, frame: int) -> EvidenceFrame:
    for found in session.traffic.messages:
        if (row := _row(found.arrivals.times, frame)) is not None:
            time_us, can_id = int(found.arrivals.time_us[row]), int(found.arrivals.can_id[row])
            data, trusted = found.arrivals.payloads[row], found.decoded.payloads[row]
            return EvidenceFrame(frame, time_us, can_id, data, found.sender, found.decoded.layout, trusted)
    row = int(session.frames.number.searchsorted(frame))
    one = session.frames.take(slice(row, row + 1))
    can_id = int(one.can_id[0])
    sender = session.family.side_at.get(can_id & 0xFF)
    return EvidenceFrame(frame, int(one.time_us[0]), can_id, one.payloads()[0], sender, None)


def evidence_frames(attempt: Attempt, told: Finding | None, is_decided: bool) -> list[EvidenceFrame]:
    """Picks the frames of the verdict's finding, and each side's first stop and error message.

    If the session is undecided and has none of these, it picks each side's last message.
    """
    session = attempt.session
    # The frames of a finding that repeats all say the same.
    frames = {*(told.frames[: _MOST_OF_CAUSE if told.count == 1 else 1] if told else ())}
    frames |= {ending.at.frame for ending in (*attempt.stops, *attempt.errors)}
    if not is_decided and not frames:
        for side in session.frames_of:
            own = (found for found in session.traffic.messages if found.sender is side)
            # A maker's addition does not show how far the dialogue got.
            lasts = [found.arrivals.frame[-1] for found in own if not found.message.variant]
            frames |= {int(max(lasts))} if lasts else set()
    return [_evidence_frame(session, frame) for frame in sorted(frames) if frame <= session.frames.number[-1]]
