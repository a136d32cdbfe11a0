"""How a charge ended, and why."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sniffer.analysis import causes, conformance, figures
from sniffer.analysis.attempts import Attempt, Notice, split_attempts
from sniffer.analysis.causes import Chain
from sniffer.analysis.criteria import Criteria
from sniffer.analysis.currents import Currents
from sniffer.analysis.ending import Ending, ending
from sniffer.analysis.evidence import Exhibit, exhibits
from sniffer.analysis.findings import Finding, folded
from sniffer.analysis.gauges import Gauges
from sniffer.analysis.pace import Pace, pace
from sniffer.analysis.rules import check_attempt, check_session
from sniffer.analysis.rules.doubt import with_doubt
from sniffer.analysis.rules.restraint import restrained
from sniffer.analysis.rules.strays import Strays
from sniffer.analysis.session import Session
from sniffer.analysis.traffic import Traffic
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party, Phase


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
    is_padded: bool
    is_cut: bool
    outcome: Outcome
    has_charged: bool
    is_vehicle_silent: bool
    is_other_generation: bool
    stop: Notice | None
    stopped_by: Party | None
    reaction: Notice | None
    """The first stop or error message of the attempt that decided the outcome."""
    unsent: list[str]
    """The messages of an ordinary end that the log lacks."""
    cause: Finding | None
    ending: Ending
    evidence: list[Exhibit]
    retries: int
    phases: list[figures.PhaseSpan]
    vin: str | None
    soc: tuple[float | None, float | None]
    is_soc_assumed: bool
    energy: figures.Energy | None
    currents: Currents | None
    """Where the protocol has other codings."""
    pace: Pace
    findings: list[Finding]
    silenced: int
    trials: list[conformance.Trial] | None

    @property
    def blame(self) -> Party | None:
        return self.cause.party if self.cause else None


def _since_last_charging(chains: list[Chain]) -> list[Chain]:
    """What went wrong before the current came back did not end the charge."""
    charged = [position for position, chain in enumerate(chains) if len(chain.attempt.charging)]
    return chains[max(charged, default=0) :]


def _unsent(attempt: Attempt) -> list[str]:
    session = attempt.session
    owed = [
        step.event
        for step in session.family.latest.steps
        if step.phase is Phase.END and not step.may_be_skipped
    ]
    return [] if session.unrecorded_side else [event.code for event in owed if not len(attempt.sent(event))]


def _stamped(session: Session, finding: Finding) -> Finding:
    return replace(finding, time_us=session.time_us(finding.at)) if finding.at else finding


def judge(traffic: Traffic, criteria: Criteria) -> Charge:
    session = Session(traffic, criteria.margins)
    attempts = list(split_attempts(session))
    all_gauges, energy = list(map(Gauges, attempts)), figures.energy(session, attempts)
    general = list(restrained(session, check_session(session, all_gauges, energy)))
    chains = [
        causes.chain(gauges.attempt, list(restrained(session, check_attempt(gauges))), general)
        for gauges in all_gauges
    ]
    roots = {(chain.root.rule, chain.root.message) for chain in chains if chain.root}
    general = [
        found for found in general if not found.may_explain or (found.rule, found.message) not in roots
    ]

    last = _since_last_charging(chains)
    stopped = next((chain for chain in last if chain.attempt.stop), None)
    deciding = next((chain for chain in last if chain.root), stopped or chains[-1])
    has_charged = any(len(attempt.charging) for attempt in attempts)
    outcome = Outcome.COMPLETED if stopped and has_charged else Outcome.INCOMPLETE
    outcome = Outcome.FAILED if deciding.root else outcome

    strays = Strays()
    strays.add(traffic)
    own = with_doubt(session, [*general, *causes.together(chains)])
    findings = folded([*(_stamped(session, finding) for finding in own), *strays.findings()])
    kept = criteria.kept(findings)
    trials = None
    if criteria.with_conformance:
        each = [with_doubt(session, [*general, *chain.findings]) for chain in chains]
        trials = conformance.trials(session, list(zip(all_gauges, each, strict=True)))
    first, final = session.dialogue.at(0), session.dialogue.at(-1)
    notices = [*deciding.attempt.stops, *deciding.attempt.errors]
    return Charge(
        session=traffic.stretch.session,
        channel=traffic.stretch.channel,
        protocol=traffic.protocol,
        editions=traffic.shown_editions,
        first_frame=first.frame,
        last_frame=final.frame,
        start_us=session.time_us(first),
        end_us=session.time_us(final),
        is_timed=session.is_timed,
        is_padded=traffic.is_padded,
        is_cut=traffic.stretch.is_cut,
        outcome=outcome,
        has_charged=has_charged,
        is_other_generation=traffic.family.has_own_transport and not traffic.family.name,
        is_vehicle_silent=not len(session.talk[Party.BMS]) and not session.unrecorded_side,
        stop=stopped.attempt.stop if stopped else None,
        stopped_by=stopped.attempt.stopped_by if stopped else None,
        reaction=min(notices, key=lambda notice: notice.at, default=None),
        unsent=_unsent(deciding.attempt) if outcome is Outcome.COMPLETED else [],
        cause=deciding.root and _stamped(session, deciding.root),
        ending=ending(deciding, attempts[-1].retries, has_charged),
        evidence=exhibits(deciding, outcome is not Outcome.INCOMPLETE),
        retries=attempts[-1].retries,
        phases=figures.phases(session, attempts),
        vin=figures.vin(session),
        soc=figures.soc_range(session),
        is_soc_assumed=any(session.series_to_show(reading).is_assumed for reading in session.roles.soc),
        energy=energy,
        currents=traffic.currents if traffic.family.variants else None,
        pace=pace(all_gauges),
        findings=kept,
        silenced=len(findings) - len(kept),
        trials=trials,
    )
