"""Counts the frames that are no part of the dialogue: error frames and unknown ids."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import MOST_FRAMES, Finding, Rule, Sentence, Severity
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.rules.registry import check
from sniffer.arrays import NO_ROWS, Array, Ints
from sniffer.capture.frames import ERROR, EXTENDED_BIT, written_id
from sniffer.language import Words

# fmt: off
CAPTURE_ERROR_FRAMES = Rule("capture.error_frames", Severity.WARNING, None,
    Words("The adapter reported error frames", "适配器报告错误帧"),
    Sentence("The adapter reported error frames: check wiring, termination and bit rate.",
             "适配器报告错误帧：请检查接线、终端电阻和波特率。"))
CAPTURE_OTHER_TRAFFIC = Rule("capture.other_traffic", Severity.INFO, None,
    Words("Frames that are no known message", "不属于已知报文的帧"),
    Sentence("Frames of no known message: {measured}.", "不属于已知报文的帧：{measured}。"))
# fmt: on

_IDS_SHOWN = 4


class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self.firsts: list[tuple[int, int]] = []

    def add(self, numbers: Ints, time_us: Ints) -> None:
        self.count += len(numbers)
        order = np.argsort(numbers)[:MOST_FRAMES]
        self.firsts = sorted(
            [*self.firsts, *zip(numbers[order].tolist(), time_us[order].tolist(), strict=True)]
        )[:MOST_FRAMES]

    def placed(self, finding: Finding) -> Finding:
        frames = tuple(number for number, _ in self.firsts)
        return replace(
            finding, at=Moment(*self.firsts[0]), time_us=self.firsts[0][1], frames=frames, count=self.count
        )


class OtherFrames:
    """Counts error frames and frames of unknown ids, in one session or outside all sessions."""

    def __init__(self) -> None:
        self.errors, self.unknown = _Tally(), _Tally()
        self.ids: Array = NO_ROWS

    def add(self, traffic: Traffic) -> None:
        """Counts some more traffic. It may come in any pieces."""
        frames, transfers = traffic.raw.frames, traffic.raw.transfers
        is_error = frames.flags & ERROR != 0
        self.errors.add(frames.number[is_error], frames.time_us[is_error])
        unknown = frames.take(traffic.is_unknown_frame & ~is_error)
        long = traffic.long_arrivals(np.flatnonzero(traffic.is_unknown_transfer & (transfers.is_whole == 1)))
        self.unknown.add(
            np.concatenate([unknown.number, long.frame]), np.concatenate([unknown.time_us, long.time_us])
        )
        if len(ids := np.concatenate([unknown.marked_ids, long.can_id | EXTENDED_BIT])):
            self.ids = np.union1d(self.ids, ids)[: _IDS_SHOWN + 1]


@check(CAPTURE_ERROR_FRAMES, CAPTURE_OTHER_TRAFFIC)
def check_other_frames(other: OtherFrames) -> Iterator[Finding]:
    """Reports error frames, and frames of no known message."""
    if other.errors.count:
        yield other.errors.placed(Finding(CAPTURE_ERROR_FRAMES))
    if other.unknown.count:
        ids = [written_id(key & ~EXTENDED_BIT, key >= EXTENDED_BIT) for key in other.ids.tolist()]
        shown = Words("{} and others", "{} 等") if len(ids) > _IDS_SHOWN else Words("{}", "{}")
        yield other.unknown.placed(
            Finding(CAPTURE_OTHER_TRAFFIC, measured=shown.format(", ".join(ids[:_IDS_SHOWN])))
        )
