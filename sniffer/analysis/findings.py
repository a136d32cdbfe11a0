"""A finding is data. Its words are added by the views."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from sniffer.analysis.model.moments import FrameTimes, Moment
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

MOST_FRAMES = 10


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    INFO = "info"

    @property
    def rank(self) -> int:
        """0 is the worst."""
        return list(Severity).index(self)


@dataclass(frozen=True)
class Rule:
    id: str
    severity: Severity
    """The usual one."""
    clause: str | None
    title: Words


@dataclass(frozen=True)
class Finding:
    rule: Rule
    wording: str
    party: Party | None = None
    message: str | None = None
    at: Moment | None = None
    frames: tuple[int, ...] = ()
    count: int = 1
    expected: str | None = None
    measured: str | None = None
    clause: str | None = None
    """Where it is more exact than the rule's."""
    own_severity: Severity | None = None
    """Where it differs from the rule's."""
    subject: str | None = None
    """Tells findings of one rule about one message apart."""
    breaks_charge: bool = False
    category: FaultCategory | None = None
    may_explain: frozenset[FaultCategory] = frozenset()
    """If what broke the charge has one of these concerns, this is the cause behind it."""
    announced: tuple[Event, ...] = ()
    """The flags by which a side told of it."""
    cause: "Finding | None" = None
    """Of a consequence."""
    suspect: Party | None = None
    """In place of `party`, where the logger may be to blame as well."""
    details: Mapping[str, Any] = field(default_factory=dict)
    time_us: int | None = None
    """`at`, as the capture's stamps have it."""

    @property
    def severity(self) -> Severity:
        return self.own_severity or self.rule.severity

    @property
    def accused(self) -> Party | None:
        """What a side did in consequence of the other's fault is not held against it."""
        return self.party if not self.cause or self.cause.party is self.party else None

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for a finding that repeats."""
        side, cause = self.party or self.suspect, self.cause and self.cause.identity
        return self.rule.id, self.wording, self.severity, side, self.message, self.subject, cause

    def on(self, times: FrameTimes) -> "Finding":
        """Once for each of these frames."""
        return replace(
            self, at=times.first, frames=tuple(times.frame[:MOST_FRAMES].tolist()), count=len(times)
        )


def cite(edition: Edition, clause: str) -> str:
    if not edition.sequence_clause:
        return edition.title
    if clause.startswith(("SAE", "GB/T")):
        return clause
    return f"{edition.title} {'clause ' * clause[:1].isdigit()}{clause}".rstrip()


def duration(microseconds: float) -> str:
    seconds = microseconds / SECOND_US
    if seconds < 0.9995:
        return f"{microseconds / 1000:.3g} ms"
    if seconds < 120:
        return f"{round(seconds, 2 if seconds < 10 else 1):g} s"
    return f"{round(seconds / 60, 1):g} min"


def amount(value: float, unit: str) -> str:
    return f"{round(value, 2 if abs(value) < 25 else 1) + 0.0:g} {unit.replace('degC', '°C')}".strip()


def folded(findings: Iterable[Finding]) -> list[Finding]:
    """A finding that repeats appears once, as it first was. The worst lead, each with its consequences."""
    firsts: dict[tuple[object, ...], Finding] = {}
    for finding in sorted(findings, key=lambda finding: finding.at or Moment(0, 0)):
        if first := firsts.get(finding.identity):
            frames = tuple(sorted({*first.frames, *finding.frames})[:MOST_FRAMES])
            finding = replace(first, count=first.count + finding.count, frames=frames)
        firsts[finding.identity] = finding
    places = {identity: place for place, identity in enumerate(firsts)}

    def order(finding: Finding) -> tuple[int, bool, int, bool, int]:
        head = finding.cause or finding
        rank = head.severity.rank, not head.breaks_charge, places.get(head.identity, 0)
        return *rank, bool(finding.cause), finding.severity.rank

    return sorted(firsts.values(), key=order)
