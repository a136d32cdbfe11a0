"""How a charge ended, and why."""

from dataclasses import dataclass, replace
from enum import StrEnum

from sniffer.analysis.findings import Finding
from sniffer.analysis.limits import UserLimits
from sniffer.analysis.model import figures
from sniffer.analysis.model.attempts import Attempt, StopOrError, split_attempts
from sniffer.analysis.model.figures import AllAttempts
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules import run_checks
from sniffer.analysis.rules.capture.other_frames import OtherFrames
from sniffer.analysis.verdict import conformance
from sniffer.analysis.verdict.cause import folded, lead, of_all_attempts, weigh
from sniffer.analysis.verdict.charging_time import ChargingTime, charging_time
from sniffer.analysis.verdict.evidence import EvidenceFrame, evidence_frames
from sniffer.analysis.verdict.fault_class import FaultClass, fault_class
from sniffer.analysis.verdict.timing import Timing, timing
from sniffer.language import Words
from sniffer.protocols.currents import Currents
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import Roles
from sniffer.protocols.messages import Party, Phase


class Outcome(StrEnum):
    """How a session ended."""

    COMPLETED = "completed"
    FAILED = "failed"
    INCOMPLETE = "incomplete"


class Partial(StrEnum):
    """The part of a charge that the log lacks."""

    START = "start"
    END = "end"
    BOTH = "both"


@dataclass(frozen=True)
class SessionResult:
    """The verdict on one session, and all else that is kept of it once its frames are gone."""

    session: int
    channel: str
    protocol: Edition
    roles: Roles
    editions: dict[Party, Edition]
    first_frame: int
    last_frame: int
    start_us: int
    end_us: int
    is_timed: bool
    is_padded: bool
    is_cut: bool
    outcome: Outcome
    partial: Partial | None
    has_charged: bool
    stated_totals: tuple[float | None, float | None]
    """The minutes and the kWh that the charger states for the whole charge."""
    sent: frozenset[str]
    """The codes of the messages that the log holds."""
    is_unjoined: bool
    is_vehicle_silent: bool
    why_raw: Words | None
    """Why it is shown raw, if its protocol is not known."""
    stop: StopOrError | None
    stopped_by: Party | None
    reaction: StopOrError | None
    """The first stop or error message of the attempt that decided the outcome."""
    unsent: list[str]
    """The messages of an ordinary end that the log lacks."""
    cause: Finding | None
    """The finding that failed the charge."""
    lead: Finding | None
    """Without a cause, the finding that the verdict speaks of."""
    fault_class: FaultClass
    evidence: list[EvidenceFrame]
    retries: int
    phases: list[figures.PhaseSpan]
    vin: str | None
    charger: str | None
    maker: str | None
    """The charger's number and the maker of the battery, as they state them."""
    charger_lead_us: int | None
    """By how much the charger's own clock is ahead of the stamps."""
    soc: tuple[float | None, float | None]
    is_soc_assumed: bool
    energy: figures.Energy | None
    currents: Currents | None
    """The coding of its currents, if the protocol has several."""
    charging_time: ChargingTime
    findings: list[Finding]
    silenced: int
    case_results: list[conformance.CaseResult] | None
    timing: Timing | None

    @property
    def is_stop_unanswered(self) -> bool:
        """Whether the log holds none of the messages with which the other side ends a charge."""
        if not self.stop:
            return False
        codes = (step.event.code for step in self.protocol.owed_at_end)
        owed = [code for code in codes if self.protocol.by_code[code].sender is self.stop.side.peer]
        return bool(owed) and set(owed) <= set(self.unsent)

    @property
    def last_phase(self) -> Phase | None:
        """How far the charge had got when it failed, or at all. Its ending does not count."""
        until = max(self.cause.frames) if self.cause else self.last_frame
        reached = (span.phase for span in reversed(self.phases) if span.first_frame <= until)
        return next((phase for phase in reached if phase is not Phase.END), None)

    @property
    def blame(self) -> Party | None:
        """The party at fault in a failed charge; None if it did not fail, or that cannot be told."""
        return self.cause.party if self.cause else None


def _unsent(attempt: Attempt) -> list[str]:
    session = attempt.session
    owed = [step.event for step in session.family.latest.owed_at_end]
    return [] if session.unrecorded_side else [event.code for event in owed if not len(attempt.sent(event))]


def _partial(last: Attempt) -> Partial | None:
    lacks_end = not last.halt and not last.is_followed_by_session and bool(last.session.family.latest.steps)
    if last.session.lacks_start:
        return Partial.BOTH if lacks_end else Partial.START
    return Partial.END if lacks_end else None


def _stamped(session: Session, finding: Finding) -> Finding:
    return replace(finding, time_us=session.time_us(finding.at)) if finding.at else finding


def judge(traffic: Traffic, options: AnalysisOptions) -> SessionResult:
    """Runs all rules on one session, and gives its verdict."""
    session = Session(traffic, options.margins, options.limits)
    attempts = list(split_attempts(session))
    all_signals, output = list(map(ChargeSignals, attempts)), figures.output_energy(session, attempts)
    whole = AllAttempts(session, attempts, all_signals, output)
    chains, of_session, deciding, stopped = weigh(
        session,
        [
            (own.attempt, [*run_checks(own.attempt, session), *run_checks(own, session)])
            for own in all_signals
        ],
        [*run_checks(session, session), *run_checks(whole, session)],
    )
    has_charged = any(len(attempt.charging) for attempt in attempts)
    outcome = Outcome.COMPLETED if stopped and has_charged else Outcome.INCOMPLETE
    outcome = Outcome.FAILED if deciding.root else outcome

    other_frames = OtherFrames()
    other_frames.add(traffic)
    own = [*of_session, *of_all_attempts(chains)]
    findings = folded([*(_stamped(session, finding) for finding in own), *run_checks(other_frames)])
    kept, time = options.kept(findings), charging_time(all_signals)
    case_results = None
    if options.with_conformance and options.limits:
        # The cases are the standard's, and so are their limits.
        case_results = judge(traffic, replace(options, limits=UserLimits())).case_results
    elif options.with_conformance:
        each = [[*of_session, *chain.findings] for chain in chains]
        case_results = conformance.case_results(session, list(zip(all_signals, each, strict=True)))
    first, final = session.dialogue.at(0), session.dialogue.at(-1)
    endings = [*deciding.attempt.stops, *deciding.attempt.errors]
    leading = lead(kept, time)
    # A charge that recovered is shown by the attempt that broke off.
    broken = (chain for chain in chains if leading and chain.root and chain.root.identity == leading.identity)
    shown = deciding if deciding.root else next(broken, deciding)
    return SessionResult(
        session=traffic.raw.session,
        channel=traffic.raw.channel,
        protocol=traffic.protocol,
        roles=session.roles,
        editions=traffic.shown_editions,
        first_frame=first.frame,
        last_frame=final.frame,
        start_us=session.time_us(first),
        end_us=session.time_us(final),
        is_timed=session.is_timed,
        is_padded=traffic.is_padded,
        is_cut=traffic.raw.is_cut,
        outcome=outcome,
        partial=_partial(attempts[-1]),
        has_charged=has_charged,
        stated_totals=figures.stated_totals(session),
        sent=frozenset(session.traffic.by_code),
        is_unjoined=session.is_unjoined,
        why_raw=traffic.family.why_raw,
        is_vehicle_silent=not len(session.frames_of[Party.BMS]) and not session.unrecorded_side,
        stop=stopped.attempt.stop if stopped else None,
        stopped_by=stopped.attempt.stopped_by if stopped else None,
        reaction=min(endings, key=lambda ending: ending.at, default=None),
        unsent=_unsent(deciding.attempt) if outcome is Outcome.COMPLETED else [],
        cause=deciding.root and _stamped(session, deciding.root),
        lead=leading,
        fault_class=fault_class(deciding, attempts[-1].retries, has_charged),
        evidence=evidence_frames(shown.attempt, shown.root or leading, outcome is not Outcome.INCOMPLETE),
        retries=attempts[-1].retries,
        phases=figures.phases(session, attempts),
        vin=figures.stated(traffic, session.roles.vin),
        charger=figures.stated(traffic, session.roles.identity.get("charger_number")),
        maker=figures.stated(traffic, session.roles.identity.get("manufacturer")),
        charger_lead_us=figures.charger_lead_us(traffic),
        soc=figures.soc_range(session),
        is_soc_assumed=any(session.series_to_show(ref).is_assumed for ref in session.roles.soc),
        energy=figures.energy(session, output),
        currents=traffic.currents if traffic.family.currents else None,
        charging_time=time,
        findings=kept,
        silenced=len(findings) - len(kept),
        case_results=case_results,
        timing=timing(session, attempts) if options.with_timing else None,
    )
