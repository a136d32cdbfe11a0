"""How a charge ended, and why."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sniffer.analysis import catalog, figures
from sniffer.analysis.attempts import Notice, split_attempts
from sniffer.analysis.findings import Finding, folded
from sniffer.analysis.rules import check_attempt, check_session
from sniffer.analysis.rules.faults import as_consequence
from sniffer.analysis.rules.recording import with_doubt
from sniffer.analysis.session import Session
from sniffer.analysis.strays import Strays
from sniffer.analysis.tracks import Moment
from sniffer.analysis.traffic import Traffic
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party


class Outcome(StrEnum):
    COMPLETED = "completed"
    FAILED = "failed"
    INCOMPLETE = "incomplete"


@dataclass(frozen=True)
class Charge:
    """All that is kept of a session once its frames are gone."""

    session: int
    channel: str
    protocol: Edition
    editions: dict[Party, Edition]
    first_frame: int
    last_frame: int
    start_us: int
    end_us: int
    is_timed: bool
    outcome: Outcome
    has_charged: bool
    charging_us: int
    stop: Notice | None
    stopped_by: Party | None
    cause: Finding | None
    retries: int
    phases: list[figures.PhaseSpan]
    vin: str | None
    soc: tuple[float | None, float | None]
    energy: figures.Energy | None
    findings: list[Finding]

    @property
    def blame(self) -> Party | None:
        return self.cause.party if self.cause else None


def _root_cause(findings: list[Finding]) -> Finding | None:
    """The first that broke the charge. A stop is the cause only if nothing led to it."""

    def order(finding: Finding) -> tuple[bool, int, int]:
        at = finding.at or Moment(0, 0)
        return finding.rule is catalog.FAULT_STOP, at.clock_us, at.frame

    return min((finding for finding in findings if finding.breaks_charge), key=order, default=None)


def judge(traffic: Traffic) -> Charge:
    session = Session(traffic)
    attempts = list(split_attempts(session))
    findings = list(check_session(session, attempts))
    cause, stopped, has_charged = None, None, False
    for attempt in attempts:
        found = list(check_attempt(attempt))
        root = _root_cause(found)
        for finding in found:
            is_later_stop = finding.rule is catalog.FAULT_STOP and finding is not root
            findings.append(as_consequence(finding) if is_later_stop else finding)
        if len(attempt.charging):
            cause, stopped, has_charged = None, None, True
        cause, stopped = cause or root, stopped or (attempt if attempt.stop else None)
    findings = [
        replace(finding, time_us=session.time_us(finding.at)) if finding.at else finding
        for finding in findings
    ]
    outcome = Outcome.COMPLETED if stopped and has_charged else Outcome.INCOMPLETE
    outcome = Outcome.FAILED if cause else outcome
    strays = Strays()
    strays.add(traffic)
    first, last = session.dialogue.at(0), session.dialogue.at(-1)
    return Charge(
        session=traffic.stretch.session,
        channel=traffic.stretch.channel,
        protocol=traffic.protocol,
        editions=traffic.shown_editions,
        first_frame=first.frame,
        last_frame=last.frame,
        start_us=session.time_us(first),
        end_us=session.time_us(last),
        is_timed=session.is_timed,
        outcome=outcome,
        has_charged=has_charged,
        charging_us=figures.charging_us(session, attempts),
        stop=stopped.stop if stopped else None,
        stopped_by=stopped.stopped_by if stopped else None,
        cause=cause,
        retries=attempts[-1].retries,
        phases=figures.phases(session, attempts),
        vin=figures.vin(session),
        soc=figures.soc_range(session),
        energy=figures.energy(session, attempts),
        findings=folded([*with_doubt(session, findings), *strays.findings()]),
    )
