"""What is new in each update, as events: for `live --no-tui`, `live --json` and `sniffer.Analyzer`."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sniffer.language import say
from sniffer.tap.health import Health
from sniffer.watch.health_text import alerts
from sniffer.watch.updates import SessionStatus, Update
from sniffer.wording.captions import finding_name, frames_text, headline
from sniffer.wording.glossary import term
from sniffer.wording.records import FindingRecord, SessionRecord

_SETTLED_S, _LASTING_S, _HEARTBEAT_S = 1, 2, 60
# An idle gun has no frames, and that is no fault.
_HARMLESS_TOPICS = ("notice", "no_frames")


class Event(NamedTuple):
    """One thing that has happened."""

    kind: str
    keys: dict[str, Any]
    """Its keys in JSON, besides `event`. They are a promise to users."""
    time_s: float | None = None
    text: str = ""
    """Its line in plain output, if it has one."""

    def as_json(self) -> dict[str, Any]:
        return {"event": self.kind, **self.keys}


@dataclass
class _Told:
    """What has been told of one charge so far."""

    phases: set[int] = field(default_factory=set)
    """Each phase by its first frame."""
    findings: dict[tuple[object, ...], FindingRecord] = field(default_factory=dict)
    first_seen_s: dict[tuple[object, ...], float] = field(default_factory=dict)
    overdue: dict[str, FindingRecord] = field(default_factory=dict)
    verdict: tuple[object, ...] = ()
    record: SessionRecord | None = None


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
    """Returns the findings that have lasted for a while. The next frames often clear a small fault."""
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


def _of_finding(
    finding: FindingRecord,
    record: SessionRecord | None,
    time_s: float | None,
    text: str,
    withdrawn: bool = False,
) -> Event:
    owner = {"session": record.session if record else None, "channel": record.channel if record else None}
    return Event("finding", owner | {"withdrawn": withdrawn} | finding.as_json(), time_s, text)


def _health_keys(health: Health, own: Health, is_last: bool) -> dict[str, Any]:
    found = [alert for alert in alerts(health) if alert.channel in ("", own.channel)]
    has_trouble = any(alert.topic not in _HARMLESS_TOPICS for alert in found)
    return {
        "channel": own.channel or None,
        "state": "stopped" if is_last else "trouble" if has_trouble else "ok",
        "listen_only": own.listen_only.name.lower(),
        "frames": own.frames,
        "frames_per_s": own.frames_per_s,
        "error_frames": own.error_frames,
        "gaps": own.gaps,
        "alerts": [{"topic": alert.topic, "text": alert.text} for alert in found],
    }


class EventSource:
    """Compares each update with what it has told, and gives the difference as events."""

    def __init__(self, waits_until_settled: bool, timer: Callable[[], float] = time.monotonic) -> None:
        """With `waits_until_settled`, a verdict comes once the charge is over, not as soon as it shows."""
        self._waits, self._timer = waits_until_settled, timer
        self._told: dict[int, _Told] = defaultdict(_Told)
        self._health: dict[str, tuple[object, float]] = {}
        """By channel, what its latest event said, and when."""

    def of(self, update: Update) -> Iterator[Event]:
        if update.health and not update.is_last:
            yield from self._of_health(update.health, is_last=False)
        yield from self._of_findings(None, update.findings, None)
        for status in update.statuses:
            yield from sorted(self._of_charge(status), key=lambda event: event.time_s or 0)
            yield from self._of_verdict(status)
            if not status.is_open:
                del self._told[status.record.session]
        if update.health and update.is_last:
            yield from self._of_health(update.health, is_last=True)

    def _of_health(self, health: Health, is_last: bool) -> Iterator[Event]:
        now_s = self._timer()
        for own in health.each:
            keys = _health_keys(health, own, is_last)
            gist = [keys[key] for key in ("state", "listen_only", "alerts")]
            told, told_s = self._health.get(own.channel, (None, now_s))
            if gist != told or now_s - told_s >= _HEARTBEAT_S:
                self._health[own.channel] = gist, now_s
                yield Event("health", keys)

    def _of_charge(self, status: SessionStatus) -> Iterator[Event]:
        record = status.record
        told, now_s = self._told[record.session], status.spoken_s or record.end_s
        for span in record.phases:
            if span.frame not in told.phases:
                told.phases.add(span.frame)
                keys = {"session": record.session, "channel": record.channel, "phase": span.phase}
                text = say("phase {}", "{}阶段").format(term(span.phase))
                yield Event("phase", keys | {"frame": span.frame, "time_s": span.start_s}, span.start_s, text)
        # A silence that the next charge or the stop has ended is not withdrawn.
        if not status.overdue and status.is_open and not status.is_unheard:
            text = say("the silence has ended, and counts against nobody", "静默已结束，不归咎于任何一方")
            for place, finding in enumerate(told.overdue.values()):
                yield _of_finding(finding, record, now_s, text * (not place), withdrawn=True)
        yield from self._of_findings(record, _lasting(status, told), now_s)
        for finding in status.overdue:
            if finding.rule not in told.overdue:
                yield _of_finding(finding, record, finding.time_s, f"{_name(finding)}: {finding.text}")
        told.overdue = {finding.rule: finding for finding in status.overdue}

    def _of_verdict(self, status: SessionStatus) -> Iterator[Event]:
        record, told = status.record, self._told[status.record.session]
        if not status.is_open:
            is_due = status.verdict != told.verdict or (self._waits and record != told.record)
        elif self._waits:
            is_due = status.is_settled and status.verdict != told.verdict
        elif status.is_undecided:
            is_due, told.verdict = False, ()
        else:
            is_due = status.verdict != told.verdict and (
                record.outcome != "incomplete" or status.silent_s > _SETTLED_S
            )
        if is_due:
            keys = record.as_json() | {"revised": told.record is not None}
            told.verdict, told.record = status.verdict, record
            text = headline(record) + say(". ", "。") + record.summary
            yield Event("verdict", keys, status.spoken_s or record.end_s, text)

    def _of_findings(
        self, record: SessionRecord | None, findings: Sequence[FindingRecord], now_s: float | None
    ) -> Iterator[Event]:
        told, current = self._told[record.session if record else 0], _identities(findings)
        for key, finding in told.findings.items():
            if key not in current:
                text = say("withdrawn in the light of later frames: ", "根据后续的帧撤回：") + _name(finding)
                yield _of_finding(finding, record, now_s, text, withdrawn=True)
        for key, finding in current.items():
            if key not in told.findings:
                frames = f" [{frames_text(finding.frames)}]" if finding.frames else ""
                at_s = now_s if finding.time_s is None else finding.time_s
                yield _of_finding(finding, record, at_s, f"{_name(finding)}: {finding.text}{frames}")
        told.findings = current
