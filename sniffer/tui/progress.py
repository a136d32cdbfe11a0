"""Where a charge stands: its verdict in a headline, and its phases as a strip."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.language import say
from sniffer.protocols.messages import Phase
from sniffer.tui.lines import Line, Span, centred
from sniffer.watch.updates import SessionStatus
from sniffer.watch.view_model import Entry
from sniffer.wording.captions import failed_phases, headline
from sniffer.wording.glossary import term

_NARROWEST_BLOCK = 15


class Verdict(NamedTuple):
    """A verdict as the screen shows it: a headline, its style and its text."""

    headline: str
    role: str
    text: str

    @property
    def state(self) -> str:
        """The headline without its qualifiers."""
        return re.split("[,:，：]", self.headline)[0]


def verdict_of(entry: Entry) -> Verdict:
    status = entry.status
    if not entry.key.session:
        return Verdict(
            say("NO CHARGE", "无充电"),
            "incomplete",
            say("These frames belong to no known dialogue.", "这些帧不属于任何已知的通信过程。"),
        )
    if not status:
        return Verdict(
            say("READING", "读取中"),
            "active",
            say("The verdict comes when this charge has been read.", "读完这次充电后给出结论。"),
        )
    record = status.record
    if not record.protocol:
        return Verdict(say("PROTOCOL UNKNOWN", "协议未知"), "incomplete", record.summary)
    if status.is_unheard and status.is_undecided:
        return Verdict(
            say("NOT HEARD", "未监听到"),
            "incomplete",
            say(
                "The tap lost its adapter, so how this charge went on is not known.",
                "适配器已断开，这次充电的后续情况未知。",
            ),
        )
    if status.overdue:
        silence = duration(status.silent_s * SECOND_US)
        return Verdict(
            say(f"TIMEOUT, silent for {silence}", f"超时，已静默 {silence}"),
            "failed",
            status.overdue[0].text,
        )
    if status.is_undecided:
        errors = [finding for finding in status.findings if finding.severity == "error"]
        text = (
            say("Going on after an error: ", "出错后仍在继续：") + errors[-1].text
            if errors
            else say("No error so far.", "目前没有错误。")
        )
        if status.silent_s:
            silence = duration(status.silent_s * SECOND_US)
            text = say(f"Both sides have been silent for {silence}.", f"双方已静默 {silence}。")
        if status.phase == Phase.CHARGING:
            return Verdict(say("CHARGING", "充电中"), "active", text)
        phase = say(": ", "：") + term(status.phase) if status.phase else ""
        return Verdict(say("IN PROGRESS", "进行中") + phase, "active", text)
    return Verdict(headline(record), record.outcome, record.summary)


def _blocks(status: SessionStatus) -> Iterator[tuple[str, str, str]]:
    """Yields the name, figure and style role of each phase."""
    spans = status.record.phases
    failed = failed_phases(status.record, status.findings)
    for place, (span, following) in enumerate(zip(spans, [*spans[1:], None], strict=False)):
        is_current = status.is_open and not following and not status.silent_s and not status.is_unheard
        end_s = span.end_s if following else status.spoken_s or span.end_s
        figure = "" if end_s is None else duration(max(end_s - (span.start_s or 0), 0) * SECOND_US)
        if place in failed:
            yield span.phase, f"{figure}, {term('error')}".removeprefix(", "), "on-error"
        elif is_current:
            yield span.phase, f"{figure} …", "on-primary"
        else:
            is_good = span.phase != Phase.END or (not following and status.record.outcome == "completed")
            yield span.phase, figure, "on-success" if is_good else "on-foreground"


def phase_strip(status: SessionStatus | None, phases: list[Phase], width: int) -> list[Line]:
    blocks = list(_blocks(status)) if status else []
    names = [phase.value for phase in Phase]
    to_come = names[names.index(blocks[-1][0]) + 1 :] if blocks else names
    blocks += [(name, "-", "on-foreground muted") for name in to_come if name in phases]
    if len(blocks) > (room := max(width // _NARROWEST_BLOCK, 2)):
        hidden = blocks[: len(blocks) - room + 1]
        has_error = any(role == "on-error" for _, _, role in hidden)
        earlier = (
            say(f"{len(hidden)} earlier", f"此前 {len(hidden)} 个阶段"),
            say("with an error", "有错误") * has_error,
            "on-error" if has_error else "on-success",
        )
        blocks = [earlier, *blocks[len(hidden) :]]
    rows: tuple[list[Span], list[Span]] = [], []
    for number, (name, figure, role) in enumerate(blocks):
        size = max((width + 1) * (number + 1) // len(blocks) - (width + 1) * number // len(blocks) - 1, 1)
        rows[0].extend([(" " * bool(number), ""), (centred(term(name), size), f"{role} bold")])
        rows[1].extend([(" " * bool(number), ""), (centred(figure, size), role)])
    return list(rows)
