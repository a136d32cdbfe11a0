"""`live --no-tui`: a line for each phase, finding and verdict, as it comes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sniffer.cli import terminal
from sniffer.language import Words, say
from sniffer.watch.health_text import alerts
from sniffer.watch.updates import SessionStatus, Update
from sniffer.wording.captions import finding_name, frames_text, headline
from sniffer.wording.glossary import term
from sniffer.wording.plain import padded, printable
from sniffer.wording.records import FindingRecord

_ALL_CLEAR = {
    "adapter": Words("The adapter is back.", "适配器已恢复。"),
    "disk": Words("The recording is being written again.", "录制文件已恢复写入。"),
}
_SETTLED_S, _LASTING_S = 1, 2


@dataclass
class _Told:
    """What has been printed of one charge so far."""

    phases: set[int] = field(default_factory=set)
    """The phases that were printed, each by its first frame."""
    findings: dict[tuple[object, ...], FindingRecord] = field(default_factory=dict)
    first_seen_s: dict[tuple[object, ...], float] = field(default_factory=dict)
    overdue: set[str] = field(default_factory=set)
    verdict: tuple[object, ...] = ()


def _name(finding: FindingRecord) -> str:
    return f"{term(finding.severity)} {finding_name(finding)}"


def _identities(findings: Sequence[FindingRecord]) -> dict[tuple[object, ...], FindingRecord]:
    """Keys each finding by the parts that stay the same while its figures and its count change."""
    found: dict[tuple[object, ...], FindingRecord] = {}
    for finding in findings:
        key = _name(finding), finding.message
        found[*key, sum(other[:2] == key for other in found)] = finding
    return found


def _lasting(status: SessionStatus, told: _Told) -> list[FindingRecord]:
    """Returns the findings that have lasted long enough to print.

    A line cannot be taken back, and the next frames often clear a small fault.
    """
    now_s, found = (status.spoken_s or 0) + status.silent_s, _identities(status.record.findings)
    told.first_seen_s = {key: told.first_seen_s.get(key, now_s) for key in found}
    is_over = not status.is_undecided
    return [
        finding
        for key, finding in found.items()
        if is_over
        or key in told.findings
        or finding.severity == "error"
        or now_s - told.first_seen_s[key] >= _LASTING_S
    ]


class Narrator:
    """Prints what is new in each update as plain lines."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._told: dict[int, _Told] = defaultdict(_Told)
        self._alerts: dict[str, str] = {}
        self._lines: list[tuple[float | None, str]] = []

    def tell(self, update: Update) -> None:
        if update.health:
            self._tell_alerts(dict(alerts(update.health)))
        self._tell_findings(0, update.findings, None)
        self._flush()
        for status in update.statuses:
            self._tell_charge(status, update.is_last)

    def _tell_alerts(self, current: dict[str, str]) -> None:
        for topic in self._alerts.keys() - current.keys() & _ALL_CLEAR.keys():
            terminal.remark(str(_ALL_CLEAR[topic]))
        for topic, text in current.items():
            if self._alerts.get(topic) != text:
                terminal.remark(text)
        self._alerts = current

    def _tell_charge(self, status: SessionStatus, is_last: bool) -> None:
        record = status.record
        number, now_s = record.session, status.spoken_s or record.end_s
        told = self._told[number]
        for span in record.phases:
            if span.frame not in told.phases:
                told.phases.add(span.frame)
                self._add(number, span.start_s, say("phase {}", "{}阶段").format(term(span.phase)))
        if told.overdue and not status.overdue and not is_last and not status.is_unheard:
            self._add(
                number,
                now_s,
                say("the silence has ended, and counts against nobody", "静默已结束，不归咎于任何一方"),
            )
        self._tell_findings(number, _lasting(status, told), now_s)
        for finding in status.overdue:
            if finding.rule not in told.overdue:
                self._add(number, finding.time_s, f"{_name(finding)}: {finding.text}")
        told.overdue = {finding.rule for finding in status.overdue}
        self._flush()
        self._tell_verdict(status, told, now_s)
        if not status.is_open:
            del self._told[number]

    def _tell_verdict(self, status: SessionStatus, told: _Told, now_s: float | None) -> None:
        record = status.record
        is_settled = record.outcome != "incomplete" or status.silent_s > _SETTLED_S
        verdict = record.outcome, record.blame, record.stopped_by
        if status.is_undecided:
            told.verdict = ()
        elif verdict != told.verdict and (is_settled or not status.is_open):
            told.verdict = verdict
            self._add(record.session, now_s, headline(record) + say(". ", "。") + record.summary)
            self._flush()

    def _tell_findings(self, number: int, findings: Sequence[FindingRecord], now_s: float | None) -> None:
        told, current = self._told[number], _identities(findings)
        for key, finding in told.findings.items():
            if key not in current:
                self._add(
                    number,
                    now_s,
                    say("withdrawn in the light of later frames: ", "根据后续的帧撤回：") + _name(finding),
                )
        for key, finding in current.items():
            if key not in told.findings:
                frames = f" [{frames_text(finding.frames)}]" if finding.frames else ""
                at_s = now_s if finding.time_s is None else finding.time_s
                self._add(number, at_s, f"{_name(finding)}: {finding.text}{frames}")
        told.findings = current

    def _add(self, session: int, time_s: float | None, text: str) -> None:
        owner = say(f"charge {session}", f"充电 {session}") if session else say("capture", "记录")
        self._lines.append((time_s, f"{padded(owner, 9)} {text}"))

    def _flush(self) -> None:
        for time_s, text in sorted(self._lines, key=lambda line: line[0] or 0):
            self._write(printable(f"{'-' if time_s is None else f'{time_s:.3f} s':>12}  {text}"))
        self._lines.clear()
