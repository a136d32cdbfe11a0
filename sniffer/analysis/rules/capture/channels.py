"""Two channels of a log that carry one bus, or one side of it each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sniffer import j1939
from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.rules.registry import check
from sniffer.capture.frames import Frames
from sniffer.language import Words

# fmt: off
CAPTURE_SAME_BUS = Rule("capture.same_bus", Severity.INFO, None,
    Words("Two channels carry one bus", "两个通道记录的是同一条总线"),
    Sentence("Channels {one} and {other} hold the same frames at the same times, so each charge stands "
             "twice.",
             "通道 {one} 和 {other} 的帧及其时间都相同，因此每次充电都出现两遍。"))
_HALVES = Sentence(
    "Channels {one} and {other} each hold one side at the same time, and may be one bus. For a table, "
    "--columns channel=none reads them as one.",
    "通道 {one} 和 {other} 在同一时段各有一方的帧，可能是同一条总线。"
    "表格可用 --columns channel=none 合并读取。")
# fmt: on

# Two ports of one adapter, or two adapters on one computer, stamp a frame within this time.
_SAME_TIME_US = 20_000
_COMPARED_FRAMES, _FEWEST_FRAMES, _SAME_SHARE = 200, 10, 0.9


class _Sketch(NamedTuple):
    """The little that is kept of a session to compare it."""

    channel: str
    last: Frames
    span_us: tuple[int, int]
    senders: frozenset[int]


def _is_copy(one: Frames, other: Frames) -> bool:
    is_same = (one.can_id[:, None] == other.can_id) & (one.data[:, None] == other.data)
    is_same &= np.abs(one.time_us[:, None] - other.time_us) <= _SAME_TIME_US
    return len(one) >= _FEWEST_FRAMES and bool(is_same.any(axis=1).mean() >= _SAME_SHARE)


class BusSessions:
    """Compares each session with the latest one of every other channel."""

    def __init__(self) -> None:
        self._latest: dict[str, _Sketch] = {}
        self.pairs: dict[tuple[str, str], Sentence | None] = {}
        """The channels that belong together, each with the sentence for that if it is not the rule's."""

    def add(self, traffic: Traffic) -> None:
        frames, addresses = traffic.raw.frames, traffic.family.addresses.values()
        last = frames.take(np.arange(max(len(frames) - _COMPARED_FRAMES, 0), len(frames)))
        senders = frozenset(
            address for address in addresses if (j1939.source(frames.can_id) == address).any()
        )
        own = _Sketch(traffic.raw.channel, last, (int(frames.time_us[0]), int(frames.time_us[-1])), senders)
        self._latest[own.channel] = own
        for other in self._latest.values():
            if other is own or own.span_us[0] > other.span_us[1] or other.span_us[0] > own.span_us[1]:
                continue
            pair = min(own.channel, other.channel), max(own.channel, other.channel)
            if len(senders) == len(other.senders) == 1 and senders != other.senders:
                self.pairs.setdefault(pair, _HALVES)
            elif _is_copy(own.last, other.last):
                self.pairs[pair] = None


@check(CAPTURE_SAME_BUS)
def check_channels(sessions: BusSessions) -> Iterator[Finding]:
    """Points out the channels that belong to one bus."""
    for (one, other), sentence in sessions.pairs.items():
        arguments = {"one": one, "other": other}
        yield Finding(CAPTURE_SAME_BUS, own_sentence=sentence, subject=f"{one} {other}", arguments=arguments)
