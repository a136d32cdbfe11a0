"""The conformance cases whose situation happened to arise. A listener can provoke none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto

from sniffer.analysis.findings import Blame, Finding, Rule, Severity, WhyMissing
from sniffer.analysis.model.attempts import Attempt, StopOrError
from sniffer.analysis.model.moments import Moment, earliest
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.model.waits import EARLY_MARGIN, Wait
from sniffer.analysis.rules import period
from sniffer.analysis.rules.fault.alarms import FAULT_ALARM, FAULT_ALARM_IGNORED
from sniffer.analysis.rules.fault.diagnostics import FAULT_NOT_CREDIBLE
from sniffer.analysis.rules.sequence.early_late import SEQUENCE_LATE
from sniffer.analysis.rules.timeout.overdue import grace_us
from sniffer.analysis.rules.timeout.per_message import TIMEOUT_UNREPORTED
from sniffer.analysis.rules.timeout.reports import TIMEOUT_WRONG_FLAG
from sniffer.analysis.rules.value.codings import (
    VALUE_CODE,
    VALUE_CURRENT_CODING,
    VALUE_CURRENT_SIGN,
    VALUE_RANGE,
)
from sniffer.analysis.rules.value.reactions import VALUE_PAUSE_IGNORED
from sniffer.arrays import SECOND_US
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.cases import Answering, Case, OnAlarm, OnDoubt, OnPause, OnRetreat, Waiting
from sniffer.protocols.flow import Event, OnExpiry

_CONTENT_RULES = (VALUE_RANGE, VALUE_CODE, VALUE_CURRENT_CODING, VALUE_CURRENT_SIGN)
# A node may hear a frame before the logger stamps it.
_STAMP_LAG_US = 20_000
_KEPT_UP_PERIODS, _KEPT_UP_US = 3, 300_000


class CaseOutcome(StrEnum):
    """Whether a conformance case passed, failed or never arose."""

    FAIL = "fail"
    PASS = "pass"
    NOT_EXERCISED = "not_exercised"


class Reason(Enum):
    """Why a case has its outcome, where no finding explains it."""

    OTHER_EDITION = auto()
    ONE_SIDED = auto()
    COARSE_TIME = auto()
    UNFINISHED = auto()
    OFF_THE_BUS = auto()
    TOO_EARLY = auto()
    NOT_KEPT_UP = auto()
    WENT_ON = auto()


@dataclass(frozen=True)
class CaseResult:
    """The outcome of one conformance case, with its evidence."""

    case: Case
    result: CaseOutcome = CaseOutcome.NOT_EXERCISED
    reason: Reason | None = None
    findings: Sequence[Finding] = ()
    frames: tuple[int, ...] = ()
    reaction_us: int | None = None
    limit_us: int | None = None
    """The limit that the standard sets on that reaction, if it sets one."""
    periods_us: dict[str, float] = field(default_factory=dict)


def _timed(case: Case, start: Moment, end: Moment, limit_us: int | None = None) -> CaseResult:
    return CaseResult(
        case,
        CaseOutcome.PASS,
        frames=(start.frame, end.frame),
        reaction_us=end.clock_us - start.clock_us,
        limit_us=limit_us,
    )


def _failed(case_result: CaseResult, findings: Sequence[Finding]) -> CaseResult:
    return (
        replace(case_result, result=CaseOutcome.FAIL, reason=None, findings=findings)
        if findings
        else case_result
    )


def _with_rule(findings: Sequence[Finding], *rules: Rule) -> list[Finding]:
    return [finding for finding in findings if finding.rule in rules]


def _against(case: Case, findings: Sequence[Finding]) -> list[Finding]:
    return [found for found in findings if found.accused is case.side and found.severity is not Severity.INFO]


def _is_about(case: Answering, finding: Finding) -> bool:
    sent = (*case.sends, *case.may_send)
    group, codes = finding.rule.group, [event.code for event in sent]
    if step := finding.step:
        events = case.ends if finding.rule is SEQUENCE_LATE else sent
        return any(event.covers(step.event) for event in events)
    if blame := finding.blame:
        return any(event.covers(blame.event) for event in (*sent, *case.takes))
    if group == "transport":
        return finding.message in (*codes, *(event.code for event in case.takes))
    return finding.message in codes and (group in ("period", "format") or finding.rule in _CONTENT_RULES)


def _limit_us(session: Session, answer: Event) -> int | None:
    """For how long the other side waits for an answer."""
    timers = (timer for timer in session.family.latest.timers if timer.start and not timer.repeats)
    own = (
        timer
        for timer in timers
        if timer.on_expiry is not OnExpiry.AFTER_TIMEOUT and timer.awaited.covers(answer)
    )
    return min((timer.limit_us for timer in own), default=None)


def _answering(case: Answering, attempt: Attempt, findings: Sequence[Finding]) -> CaseResult:
    session = attempt.session
    firsts = [attempt.sent(event).first for event in case.sends]
    answer = earliest(firsts)
    prompt = attempt.when(case.prompt, case.side) if case.prompt else answer
    against = [finding for finding in _against(case, findings) if _is_about(case, finding)]
    is_refused = any(finding.message in [event.code for event in case.takes] for finding in against)
    if not (prompt or is_refused) or case.first_to_stop not in (None, attempt.stopped_by):
        return CaseResult(case)
    case_result = CaseResult(case, CaseOutcome.PASS, frames=(prompt.frame,) if prompt else ())
    # Of several prompts, the reaction counts from the last that came before the answer.
    parts = [attempt.when(event, case.side) for event in case.prompt.events] if case.prompt else []
    if prompt and answer and prompt < answer:
        case_result = _timed(
            case,
            max(part for part in (prompt, *parts) if part and part < answer),
            answer,
            _limit_us(session, case.sends[firsts.index(answer)]),
        )
    messages = [session.family.latest.by_code[event.code] for event in (*case.sends, *case.may_send)]
    bands = {
        m.code: period.band_us(m.period_ms)
        for m in messages
        if m.period_ms and m.code in session.traffic.by_code
    }
    judged = [m for m in messages if session.step_us <= bands.get(m.code, -1) and session.is_timed]
    measured = {m.code: period_us for m in judged if (period_us := period.measured_us(session, m))}
    if not all(firsts):
        case_result = replace(case_result, result=CaseOutcome.NOT_EXERCISED, reason=Reason.UNFINISHED)
    elif bands.keys() - {message.code for message in judged}:
        case_result = CaseResult(case, reason=Reason.COARSE_TIME)
    return _failed(replace(case_result, periods_us=measured), against)


def _fits(case: Waiting, attempt: Attempt, wait: Wait, blame: Blame | None) -> bool:
    if wait.timer.id not in case.timers or case.first_to_stop not in (None, attempt.stopped_by):
        return False
    if case.is_malformed:
        return bool(blame and blame.why is WhyMissing.MALFORMED)
    latest = attempt.sent(case.meanwhile).before(wait.end).last if case.meanwhile else wait.end
    return bool(latest and 2 * latest.clock_us >= wait.start.clock_us + wait.end.clock_us)


def _is_kept_up(attempt: Attempt, event: Event, report: StopOrError) -> bool:
    period_us = 1000 * (attempt.session.family.latest.by_code[event.code].period_ms or 0)
    latest = attempt.sent(event).before(report.at).last
    allowed_us = max(_KEPT_UP_PERIODS * period_us, _KEPT_UP_US) + attempt.session.resolution_us
    return latest is not None and attempt.session.heard_us(latest, report.at) <= allowed_us


def _reported(case: Waiting, attempt: Attempt, wait: Wait, report: StopOrError) -> CaseResult:
    session, limit_us = attempt.session, wait.limit_us
    case_result, doubt_us = _timed(case, wait.start, report.at, limit_us), session.resolution_us
    took_us = report.at.clock_us - wait.start.clock_us
    if not wait.timer.repeats and session.may_be_older(wait.start) and took_us < limit_us - _STAMP_LAG_US:
        return CaseResult(case, reason=Reason.UNFINISHED)
    # The logger may have missed the first frame of what starts a wait.
    least_us = limit_us - _STAMP_LAG_US if wait.timer.repeats else EARLY_MARGIN * limit_us
    if session.is_timed and took_us + 2 * doubt_us < least_us:
        return replace(case_result, result=CaseOutcome.FAIL, reason=Reason.TOO_EARLY)
    if case.keeps and not _is_kept_up(attempt, case.keeps, report):
        return replace(case_result, result=CaseOutcome.FAIL, reason=Reason.NOT_KEPT_UP)
    is_in_band = limit_us - _STAMP_LAG_US <= took_us <= limit_us + grace_us(limit_us)
    if is_in_band and doubt_us <= grace_us(limit_us):
        return case_result
    return replace(case_result, result=CaseOutcome.NOT_EXERCISED, reason=Reason.COARSE_TIME)


def _waiting(cases: Sequence[Case], attempt: Attempt, findings: Sequence[Finding]) -> Iterator[CaseResult]:
    unreported = _with_rule(findings, TIMEOUT_UNREPORTED)
    for finding in findings:
        wait, blame, report = finding.wait, finding.blame, finding.report
        # A side that caused the wait itself, or a log that shows nothing of it, is no test.
        if (
            not wait
            or finding.rule is TIMEOUT_UNREPORTED
            or (blame and blame.party is not wait.timer.waiter.peer)
        ):
            continue
        own = (case for case in cases if isinstance(case, Waiting))
        if not (case := next((case for case in own if _fits(case, attempt, wait, blame)), None)):
            continue
        case_result = (
            _reported(case, attempt, wait, report) if report else CaseResult(case, reason=Reason.UNFINISHED)
        )
        against = [found for found in unreported if found.wait == wait]
        yield _failed(case_result, against + _with_rule(findings, TIMEOUT_WRONG_FLAG) * bool(report))


def _on_alarm(case: OnAlarm, attempt: Attempt, findings: Sequence[Finding]) -> CaseResult:
    alarms, stop, case_result = _with_rule(findings, FAULT_ALARM), attempt.stop, CaseResult(case)
    since = earliest(alarm.at for alarm in alarms if alarm.breaks_charge)
    if since and stop and stop.side is case.side:
        case_result = _timed(case, since, stop.at)
    return _failed(case_result, _with_rule(findings, FAULT_ALARM_IGNORED))


def _on_doubt(case: OnDoubt, signals: ChargeSignals, findings: Sequence[Finding]) -> CaseResult:
    doubts = _with_rule(findings, FAULT_NOT_CREDIBLE)
    since = earliest(
        found.at
        for found in doubts
        if found.message in [event.code for event in signals.session.roles.alarms]
    )
    last = signals.attempt.charging.last
    if (
        since
        and last
        and last.clock_us - since.clock_us > signals.margins.reaction_us + signals.session.resolution_us
    ):
        return CaseResult(case, CaseOutcome.PASS, frames=(since.frame, last.frame))
    return CaseResult(case)


def _on_pause(case: OnPause, signals: ChargeSignals, findings: Sequence[Finding]) -> CaseResult:
    flags, case_result = signals.forbidding, CaseResult(case)
    is_held = signals.is_paused & (flags.held_at(signals.amps.times) == 1)
    if (paused := signals.amps.times.take(is_held).first) and (
        held := flags.times.take(flags.values == 1).first
    ):
        case_result = _timed(case, held, paused)
    ignored = _with_rule(findings, VALUE_PAUSE_IGNORED)
    unenforced = [finding for finding in _with_rule(findings, TIMEOUT_UNREPORTED) if not finding.wait]
    return _failed(case_result, _against(case, ignored + unenforced))


def _on_retreat(case: OnRetreat, attempt: Attempt) -> CaseResult:
    ready, begun = attempt.sent(case.ready), attempt.sent(case.begins).first
    last_ready = ready.before(begun).last
    retreat = attempt.sent(case.retreat).after(last_ready).before(begun).first if last_ready else None
    end = begun or attempt.cut(attempt.session.dialogue).last
    if not retreat or not end or end.clock_us - retreat.clock_us <= SECOND_US + attempt.session.resolution_us:
        return CaseResult(case)
    frames = retreat.frame, end.frame
    return (
        CaseResult(case, CaseOutcome.FAIL, Reason.WENT_ON, frames=frames)
        if begun
        else CaseResult(case, CaseOutcome.PASS, frames=frames)
    )


def _case_results(
    cases: Sequence[Case], signals: ChargeSignals, findings: Sequence[Finding]
) -> Iterator[CaseResult]:
    yield from _waiting(cases, signals.attempt, findings)
    for case in cases:
        match case:
            case Answering():
                yield _answering(case, signals.attempt, findings)
            case OnAlarm():
                yield _on_alarm(case, signals.attempt, findings)
            case OnDoubt():
                yield _on_doubt(case, signals, findings)
            case OnPause():
                yield _on_pause(case, signals, findings)
            case OnRetreat():
                yield _on_retreat(case, signals.attempt)


def _obstacle(session: Session, case: Case) -> Reason | None:
    if not session.traffic.edition(case.side).conformance:
        return Reason.OTHER_EDITION
    if session.unrecorded_side:
        return Reason.ONE_SIDED
    return Reason.OFF_THE_BUS if type(case) is Case else None


def case_results(
    session: Session, attempts: Sequence[tuple[ChargeSignals, Sequence[Finding]]]
) -> list[CaseResult]:
    """Returns the worst result of each case over the attempts.

    Each attempt is given with its own findings and the session's.
    """
    listed = DEFAULT_FAMILY.latest.conformance
    found = {
        case.id: CaseResult(case, reason=_obstacle(session, case))
        for case in (listed.cases if listed else ())
    }
    cases = [case_result.case for case_result in found.values() if not case_result.reason]

    def rank(case_result: CaseResult) -> tuple[int, bool]:
        return list(CaseOutcome).index(case_result.result), not case_result.reason

    for signals, findings in attempts:
        for case_result in _case_results(cases, signals, findings):
            found[case_result.case.id] = min(found[case_result.case.id], case_result, key=rank)
    if not session.is_timed:
        found = {
            name: replace(case_result, reaction_us=None, limit_us=None) for name, case_result in found.items()
        }
    # D before B, then by phase, the positive cases first.
    return sorted(
        found.values(), key=lambda t: (t.case.id[0] != "D", t.case.id[3], t.case.id[1] != "P", t.case.id)
    )
