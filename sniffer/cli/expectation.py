"""What makes `sniffer check` exit with 1: a finding of some severity, or an outcome that was not expected."""

from dataclasses import dataclass

from sniffer.analysis.findings import Severity
from sniffer.language import say
from sniffer.wording.glossary import term
from sniffer.wording.records import CaptureRecord, FindingRecord, SessionRecord


@dataclass(frozen=True)
class Expectation:
    """The options --expect and --fail-on. The exit code and the JUnit file both ask it."""

    outcome: str | None = None
    fail_on: Severity | None = None

    @classmethod
    def of(cls, outcome: str | None, fail_on: str | None) -> "Expectation":
        """A rig that expects a failure expects its error too, so --expect takes the place of the default."""
        return cls(outcome, Severity(fail_on) if fail_on else None if outcome else Severity.ERROR)

    def failing(self, findings: list[FindingRecord]) -> list[FindingRecord]:
        """Returns the findings that are serious enough to fail."""
        return [f for f in findings if self.fail_on and Severity(f.severity).rank <= self.fail_on.rank]

    def no_charge(self, capture: CaptureRecord) -> str | None:
        """Says so if an outcome is expected of a capture that has no charge."""
        if not self.outcome or capture.sessions:
            return None
        wanted = term(self.outcome)
        return say(
            f"expected: {wanted}, but the log holds no charge", f"预期结果为{wanted}，但记录中没有充电"
        )

    def other_outcome(self, session: SessionRecord) -> str | None:
        """Says so if a charge has another outcome than the expected one."""
        if not self.outcome or session.outcome == self.outcome:
            return None
        wanted, found, number = term(self.outcome), term(session.outcome), session.session
        return say(
            f"expected: {wanted}, but charge {number} is: {found}",
            f"预期结果为{wanted}，但第 {number} 次充电为{found}",
        )

    def surprises(self, capture: CaptureRecord) -> list[str]:
        """Returns all that --expect has against a capture."""
        return list(filter(None, [self.no_charge(capture), *map(self.other_outcome, capture.sessions)]))
