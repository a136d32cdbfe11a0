"""Trouble with the recording of a session. It is nobody's fault, and it limits what can be judged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import MOST_FRAMES, Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.figures import AllAttempts
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.capture.file import CAPTURE_BORROWED_TIME
from sniffer.analysis.rules.period import band_us
from sniffer.analysis.rules.registry import check
from sniffer.language import Words
from sniffer.transport import j1939_tp
from sniffer.transport.transfers import Fate, Remark

# fmt: off
CAPTURE_COARSE_TIME = Rule("capture.coarse_time", Severity.INFO, None,
    Words("Timestamps are too coarse for some checks", "时间戳太粗，部分检查无法进行"),
    Sentence("Timestamps move in steps of {measured}, so finer timing could not be judged.",
             "时间戳的步长为 {measured}，更细的时序无法判断。"))
CAPTURE_GAP = Rule("capture.gap", Severity.INFO, None,
    Words("The log holds nothing from either side for a while", "一段时间内双方均无记录"),
    Sentence("The log holds nothing from either side for {measured}. That time counts against nobody.",
             "有 {measured} 双方均无记录。这段时间不归咎于任何一方。"))
CAPTURE_CUT = Rule("capture.cut", Severity.INFO, None,
    Words("A dialogue is too long to judge at once, and is cut into sessions",
          "通信过长，无法一次判定，已分段"),
    Sentence("This dialogue is too long to judge at once. It goes on as the next charge on its channel.",
             "这次通信过长，无法一次判定，其后续部分记为该通道的下一次充电。"))
CAPTURE_MISSED = Rule("capture.missed", Severity.INFO, None,
    Words("The log lacks frames that the nodes received", "记录缺少节点已收到的帧"),
    Sentence("The log lacks frames of transfers that the two sides carried on with.",
             "记录缺少多包传输的部分帧，而双方仍照常继续。"))
CAPTURE_ONE_SIDED = Rule("capture.one_sided", Severity.INFO, None,
    Words("The log lacks the frames of one side", "记录缺少一方的帧"),
    Sentence("The log holds no frame from {side}, so sequence and timeouts were not judged.",
             "记录中没有{side}的帧，因此未判断顺序和超时。"))
CAPTURE_PADDED = Rule("capture.padded", Severity.INFO, None,
    Words("Every frame has 8 bytes", "每帧都是 8 字节"),
    Sentence("Every frame has 8 bytes, as some loggers print them, so lengths were not judged.",
             "每帧都是 8 字节（有些记录仪如此输出），因此未判断长度。"))
CAPTURE_DOUBLED = Rule("capture.doubled", Severity.INFO, None,
    Words("The logger recorded frames twice", "记录仪重复记录了帧"),
    Sentence("Frames stand twice in the log, as when a logger records what it sends and its echo. Each was "
             "counted once.",
             "记录中的帧重复出现，记录仪同时记下发送帧及其回显时就会如此。每帧只计一次。"))
CAPTURE_TIME_MISFIT = Rule("capture.time_misfit", Severity.WARNING, None,
    Words("The timestamps do not fit the periods of the messages", "时间戳与报文周期不符"),
    Sentence("The timestamps keep stepping back, or fit no message's period, so they cannot be the times of "
             "these frames. No timing was judged. For a table, check the time column and its unit.",
             "时间戳屡次回跳，或与所有报文的周期都不符，不可能是这些帧的时间，因此未判断时序。"
             "若是表格，请核对时间列及其单位。"))
_STRAYS = Sentence(
    "Single stamps lie far from those of their neighbours, and were replaced by the stamp before.",
    "个别时间戳与前后相差很远，已改用前一帧的时间。")
# fmt: on


def _coarseness(session: Session) -> Iterator[Finding]:
    periods = [found.message.period_ms for found in session.traffic.messages if found.message.period_ms]
    if periods and session.step_us > band_us(min(periods)):
        yield Finding(CAPTURE_COARSE_TIME, measured=duration(session.step_us))


def _gaps(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    if not len(rows := session.hole_rows):
        return
    # Silence between the end of one attempt and the next handshake is no gap.
    restarts = [attempt.end_frame for attempt in attempts if attempt.halt]
    rows = rows[~np.isin(session.dialogue.frame[rows + 1], restarts)]
    if session.roles.rests:
        rows = rows[[not session.is_at_rest(session.dialogue.at(row + 1)) for row in rows.tolist()]]
    if not len(rows):
        return
    longest = int(rows[np.diff(session.dialogue.clock_us)[rows].argmax()])
    before, after = session.dialogue.at(longest), session.dialogue.at(longest + 1)
    if (length_us := session.time_us(after) - session.time_us(before)) > 0:
        finding = Finding(CAPTURE_GAP, at=before, frames=(before.frame, after.frame))
        yield replace(finding, count=len(rows), measured=duration(length_us))


def _missed(session: Session) -> Iterator[Finding]:
    transfers = session.transfers
    if side := session.unrecorded_side:
        yield Finding(CAPTURE_ONE_SIDED, arguments={"side": side})
        return
    is_missed = (transfers.fate == Fate.INCOMPLETE) | transfers.has(Remark.RECOVERED | Remark.NOT_ALLOWED)
    is_missed |= (transfers.fate == Fate.ORPHAN) & (transfers.aborted_by < 0)
    is_missed &= session.is_own_transfer & ~session.is_sent_unasked
    if is_missed.any():
        # A log that starts inside a transfer has missed nothing.
        is_opened = ~transfers.has(Remark.RECOVERED) & (transfers.fate != Fate.ORPHAN)
        is_at_start = transfers.first_clock_us <= session.dialogue.clock_us[0] + j1939_tp.EXPIRY_US
        is_missed &= ~(is_at_start & (np.cumsum(is_opened) == 0))
    if is_missed.any():
        openings = FrameTimes.of_openings(transfers)
        yield Finding(CAPTURE_MISSED).on(openings.take(is_missed))


@check(CAPTURE_DOUBLED, CAPTURE_BORROWED_TIME, CAPTURE_TIME_MISFIT)
def check_repairs(session: Session) -> Iterator[Finding]:
    """Says what the logger did to the session that had to be undone."""
    doubles, strays, is_time_dropped, _ = session.traffic.raw.repairs
    for about, frames in (
        (Finding(CAPTURE_DOUBLED), doubles),
        (Finding(CAPTURE_BORROWED_TIME, own_sentence=_STRAYS), strays),
    ):
        if len(frames):
            yield replace(about, frames=tuple(frames[:MOST_FRAMES].tolist()), count=len(frames))
    if is_time_dropped:
        yield Finding(CAPTURE_TIME_MISFIT)


def is_lossy(session: Session) -> bool:
    """Whether the log is known to lack frames of this session."""
    return session.traffic.has_gap or any(found.rule is CAPTURE_MISSED for found in _missed(session))


@check(CAPTURE_COARSE_TIME, CAPTURE_GAP, CAPTURE_CUT, CAPTURE_MISSED, CAPTURE_ONE_SIDED, CAPTURE_PADDED)
def check_recording(whole: AllAttempts) -> Iterator[Finding]:
    """Reports what limits the log: coarse stamps, gaps, a cut, lost frames, one side only, padding."""
    session, attempts = whole.session, whole.attempts
    yield from _coarseness(session)
    yield from _gaps(session, attempts)
    yield from _missed(session)
    if session.traffic.is_padded:
        yield Finding(CAPTURE_PADDED)
    if session.traffic.raw.is_cut:
        yield Finding(CAPTURE_CUT).on(session.dialogue.take(slice(-1, None)))
