"""How a charge ended, and why."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sniffer.analysis import catalog, figures
from sniffer.analysis.attempts import Attempt, Notice, split_attempts
from sniffer.analysis.findings import Finding, Severity, folded
from sniffer.analysis.rules import check_attempt, check_session
from sniffer.analysis.session import Session
from sniffer.analysis.strays import Strays
from sniffer.analysis.traffic import Traffic
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Meaning, Party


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
    """The first that broke the charge. A timeout counts from its deadline, not from its first frame."""
    breaks = [finding for finding in findings if finding.breaks_charge]
    return min(breaks, key=lambda finding: finding.at[::-1] if finding.at else (), default=None)


def _with_consequences(findings: list[Finding], cause: Finding | None) -> list[Finding]:
    """A stop on a fault that follows the root cause only reports it."""
    return [
        replace(finding, wording="fault.stop.later", party=None, graded=Severity.INFO, breaks_charge=False)
        if finding.rule is catalog.FAULT_STOP and finding.breaks_charge and finding is not cause
        else finding
        for finding in findings
    ]


def _has_charged(attempt: Attempt) -> bool:
    roles = attempt.session.roles
    shows_it = roles.demand if attempt.session.unrecorded_side is Party.CHARGER else roles.output
    return bool(len(attempt.sent(shows_it).before(attempt.halt)))


def _stopped_by(stop: Notice | None) -> Party | None:
    if not stop:
        return None
    is_only_answer = stop.means(Meaning.ANSWER) and not stop.faults and not stop.is_ordinary
    return stop.side.peer if is_only_answer else stop.side


def judge(traffic: Traffic) -> Charge:
    session = Session(traffic)
    attempts = list(split_attempts(session))
    findings = list(check_session(session, attempts))
    cause, stop, has_charged = None, None, False
    for attempt in attempts:
        found = list(check_attempt(attempt))
        root = _root_cause(found)
        findings += _with_consequences(found, root)
        if _has_charged(attempt):
            cause, stop, has_charged = None, None, True
        cause, stop = cause or root, stop or attempt.stop
    findings = [
        replace(finding, time_us=session.time_us(finding.at)) if finding.at else finding
        for finding in findings
    ]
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
        outcome=Outcome.FAILED
        if cause
        else Outcome.COMPLETED
        if stop and has_charged
        else Outcome.INCOMPLETE,
        has_charged=has_charged,
        stop=stop,
        stopped_by=_stopped_by(stop),
        cause=cause,
        retries=attempts[-1].retries,
        phases=figures.phases(session, attempts),
        vin=figures.vin(session),
        soc=figures.soc_range(session),
        energy=figures.energy(session),
        findings=folded([*findings, *strays.findings()]),
    )
