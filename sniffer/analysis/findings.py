"""A finding is data. Its words are added by the views."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from sniffer.analysis.tracks import Moment, Track
from sniffer.arrays import SECOND_US
from sniffer.protocols.edition import Edition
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
    title: str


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
    graded: Severity | None = None
    """Where it differs from the rule's."""
    subject: str | None = None
    """Tells findings of one rule about one message apart."""
    breaks_charge: bool = False
    suspect: Party | None = None
    """In place of `party`, where the logger may be to blame as well."""
    details: Mapping[str, Any] = field(default_factory=dict)
    time_us: int | None = None
    """`at`, as the capture's stamps have it."""

    @property
    def severity(self) -> Severity:
        return self.graded or self.rule.severity

    def on(self, track: Track) -> "Finding":
        """Once for each of these frames."""
        return replace(
            self, at=track.first, frames=tuple(track.frame[:MOST_FRAMES].tolist()), count=len(track)
        )


def cite(edition: Edition, clause: str) -> str:
    if clause.startswith("SAE"):
        return clause
    return f"{edition.title} {'clause ' * clause[0].isdigit()}{clause}"


def duration(microseconds: float) -> str:
    seconds = microseconds / SECOND_US
    if seconds < 0.9995:
        return f"{microseconds / 1000:.3g} ms"
    if seconds < 120:
        return f"{round(seconds, 2 if seconds < 10 else 1):g} s"
    return f"{round(seconds / 60, 1):g} min"


def folded(findings: Iterable[Finding]) -> list[Finding]:
    """A finding that repeats appears once, as it first was. The worst come first."""
    firsts: dict[tuple[object, ...], Finding] = {}
    for finding in sorted(findings, key=lambda finding: finding.at or Moment(0, 0)):
        key = (
            finding.rule.id,
            finding.wording,
            finding.severity,
            finding.party or finding.suspect,
            finding.message,
            finding.subject,
        )
        if first := firsts.get(key):
            frames = tuple(sorted({*first.frames, *finding.frames})[:MOST_FRAMES])
            finding = replace(first, count=first.count + finding.count, frames=frames)
        firsts[key] = finding
    return sorted(firsts.values(), key=lambda finding: finding.severity.rank)
