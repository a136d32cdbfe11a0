"""How a charge ended, and why."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sniffer.analysis.findings import Finding, folded
from sniffer.analysis.model import figures
from sniffer.analysis.model.attempts import Attempt, StopOrError, split_attempts
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules import check_attempt, check_session
from sniffer.analysis.rules.capture.other_frames import OtherFrames
from sniffer.analysis.rules.doubt import with_doubt
from sniffer.analysis.rules.scope import restrained
from sniffer.analysis.verdict import cause, conformance
from sniffer.analysis.verdict.cause import CauseChain
from sniffer.analysis.verdict.charging_time import ChargingTime, charging_time
from sniffer.analysis.verdict.evidence import EvidenceFrame, evidence_frames
from sniffer.analysis.verdict.fault_class import FaultClass, fault_class
from sniffer.protocols.edition import Edition
from sniffer.protocols.gbt27930.currents import Currents
from sniffer.protocols.messages import Party, Phase


class Outcome(StrEnum):
    COMPLETED = "completed"
    FAILED = "failed"
    INCOMPLETE = "incomplete"


@dataclass(frozen=True)
class SessionResult:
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
    stop: StopOrError | None
    stopped_by: Party | None
    reaction: StopOrError | None
    """The first stop or error message of the attempt that decided the outcome."""
    unsent: list[str]
    """The messages of an ordinary end that the log lacks."""
    cause: Finding | None
    fault_class: FaultClass
    evidence: list[EvidenceFrame]
    retries: int
    phases: list[figures.PhaseSpan]
    vin: str | None
    soc: tuple[float | None, float | None]
    is_soc_assumed: bool
    energy: figures.Energy | None
    currents: Currents | None
    """Where the protocol has other codings."""
    charging_time: ChargingTime
    findings: list[Finding]
    silenced: int
    case_results: list[conformance.CaseResult] | None

    @property
    def blame(self) -> Party | None:
        return self.cause.party if self.cause else None


def _since_last_charging(chains: list[CauseChain]) -> list[CauseChain]:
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


def judge(traffic: Traffic, options: AnalysisOptions) -> SessionResult:
    session = Session(traffic, options.margins)
    attempts = list(split_attempts(session))
    all_signals, energy = list(map(ChargeSignals, attempts)), figures.energy(session, attempts)
    general = list(restrained(session, check_session(session, all_signals, energy)))
    chains = [
        cause.chain(signals.attempt, list(restrained(session, check_attempt(signals))), general)
        for signals in all_signals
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

    other_frames = OtherFrames()
    other_frames.add(traffic)
    own = with_doubt(session, [*general, *cause.together(chains)])
    findings = folded([*(_stamped(session, finding) for finding in own), *other_frames.findings()])
    kept = options.kept(findings)
    case_results = None
    if options.with_conformance:
        each = [with_doubt(session, [*general, *chain.findings]) for chain in chains]
        case_results = conformance.case_results(session, list(zip(all_signals, each, strict=True)))
    first, final = session.dialogue.at(0), session.dialogue.at(-1)
    endings = [*deciding.attempt.stops, *deciding.attempt.errors]
    return SessionResult(
        session=traffic.raw.session,
        channel=traffic.raw.channel,
        protocol=traffic.protocol,
        editions=traffic.shown_editions,
        first_frame=first.frame,
        last_frame=final.frame,
        start_us=session.time_us(first),
        end_us=session.time_us(final),
        is_timed=session.is_timed,
        is_padded=traffic.is_padded,
        is_cut=traffic.raw.is_cut,
        outcome=outcome,
        has_charged=has_charged,
        is_other_generation=traffic.family.has_own_transport and not traffic.family.name,
        is_vehicle_silent=not len(session.frames_of[Party.BMS]) and not session.unrecorded_side,
        stop=stopped.attempt.stop if stopped else None,
        stopped_by=stopped.attempt.stopped_by if stopped else None,
        reaction=min(endings, key=lambda ending: ending.at, default=None),
        unsent=_unsent(deciding.attempt) if outcome is Outcome.COMPLETED else [],
        cause=deciding.root and _stamped(session, deciding.root),
        fault_class=fault_class(deciding, attempts[-1].retries, has_charged),
        evidence=evidence_frames(deciding, outcome is not Outcome.INCOMPLETE),
        retries=attempts[-1].retries,
        phases=figures.phases(session, attempts),
        vin=figures.vin(session),
        soc=figures.soc_range(session),
        is_soc_assumed=any(session.series_to_show(reading).is_assumed for reading in session.roles.soc),
        energy=energy,
        currents=traffic.currents if traffic.family.variants else None,
        charging_time=charging_time(all_signals),
        findings=kept,
        silenced=len(findings) - len(kept),
        case_results=case_results,
    )
