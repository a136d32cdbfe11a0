"""Checks the first error message (BEM or CEM) of an attempt against what the log shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite, duration
from sniffer.analysis.model.attempts import Attempt, StopOrError
from sniffer.analysis.model.waits import EARLY_MARGIN, FRAMES_OF_A_WAIT, Wait, moved_on, standing_at
from sniffer.analysis.rules.capture.session import is_lossy
from sniffer.analysis.rules.fault.stops import FAULT_STOP
from sniffer.analysis.rules.timeout.blame import is_disturbed
from sniffer.analysis.rules.timeout.per_message import TIMEOUT
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import OnExpiry, Timer, Trigger
from sniffer.protocols.messages import Party

# fmt: off
TIMEOUT_PREMATURE = Rule("timeout.premature", Severity.ERROR, "8",
    Words("A side reported a timeout that had not run out", "尚未超时即报告超时"),
    Sentence("{reporter} reported a timeout of {awaited} in {report}, but had waited at most {measured}; "
             "the limit is {expected}.",
             "{reporter}在 {report} 中报告 {awaited} 超时，但至多只等了 {measured}，限值为 {expected}。"))
TIMEOUT_UNNAMED = Rule("timeout.unnamed", Severity.ERROR, "10.5",
    Words("An error message names no timeout", "错误报文未指明超时项"),
    Sentence("{reporter} sent {report} with no flag set, and the log shows nothing overdue.",
             "{reporter}发出的 {report} 没有任何标志置位，记录中也没有超时的报文。",
             Words("a timeout flag", "超时标志"), Words("no flag set", "无标志置位")))
TIMEOUT_WRONG_FLAG = Rule("timeout.wrong_flag", Severity.WARNING, "10.5",
    Words("An error message names another message than the one that was overdue",
          "错误报文所指报文与实际超时的报文不符"),
    Sentence("The flags in {report} ({flags}) do not name the message that was overdue.",
             "{report} 的标志（{flags}）所指的不是实际超时的报文。",
             Words("the flag of the overdue message", "超时报文的标志"), "{flags}"))
TIMEOUT_CONSEQUENCE = Rule("timeout.consequence", Severity.INFO, "8",
    Words("An error message came after the charge had been stopped or broken off",
          "充电已中止或中断后出现的错误报文"),
    Sentence("{reporter} sent {report} ({flags}) when the charge had already ended.",
             "充电已经结束后，{reporter}发出 {report}（{flags}）。",
             Words("no further error message", "不再有错误报文"), "{flags}"))
_UNVERIFIED = Sentence(
    "{reporter} reported a timeout of {message} in {report}, but the log does not show enough of the wait "
    "to say whose fault it was.",
    "{reporter}在 {report} 中报告 {message} 超时，但记录不足以判断责任方。")
_PREMATURE_UNSTARTED = Sentence(
    "{reporter} reported a timeout of {awaited} in {report}, but had not yet sent what starts that wait.",
    "{reporter}在 {report} 中报告 {awaited} 超时，但它尚未发出启动该等待的报文。",
    "{expected}", Words("not begun", "尚未开始"))
_PREMATURE_MET = Sentence(
    "{reporter} reported a timeout of {awaited} in {report}, but that message had been on the bus, whole "
    "and in time.",
    "{reporter}在 {report} 中报告 {awaited} 超时，但该报文已完整、及时地出现在总线上。")
_PREMATURE_FLOWING = Sentence(
    "{reporter} reported a timeout of {awaited} in {report}, but that message was on the bus at its usual "
    "rate.",
    "{reporter}在 {report} 中报告 {awaited} 超时，但该报文一直按正常周期出现在总线上。")
_UNNAMED_UNREAD = Sentence(
    "{reporter} sent {report}, whose layout is not known, and the log shows nothing overdue.",
    "{reporter}发出了 {report}，其格式未知，记录中也没有超时的报文。",
    Words("no error message", "无错误报文"), "{report}")
_UNNAMED_OFFER = Sentence(
    "{reporter} reported a timeout in {report}, probably of the reply to its offer of a current offset.",
    "{reporter}在 {report} 中报告超时，很可能是未收到对其电流偏移量提议的应答。",
    Words("no error message", "无错误报文"), "{report}")
REPORT_FOLLOWING = Sentence(
    "{reporter} then sent {report} ({flags}).", "{reporter}随后发出 {report}（{flags}）。",
    Words("no error message", "无错误报文"), "{flags}")
# fmt: on
RULES = TIMEOUT_PREMATURE, TIMEOUT_UNNAMED, TIMEOUT_WRONG_FLAG, TIMEOUT_CONSEQUENCE, FAULT_STOP

# A side that times out may send its stop message just ahead of its error message.
_SAME_DECISION_US = SECOND_US // 2
_FLOWING_PERIODS, _AT_ONCE_US = 3, SECOND_US // 10


@dataclass(frozen=True)
class Assessment:
    """What the log says of an error message: the waits that did run out, and findings about the message."""

    upheld: list[Wait]
    findings: list[Finding]


def _shortest_limit_us(attempt: Attempt, timer: Timer) -> float:
    editions = attempt.session.traffic.possible_editions(timer.waiter)
    alike = [
        other
        for edition in editions
        for other in attempt.session.limits.timers(edition)
        if other.id == timer.id
    ]
    return min(other.strict_limit_s or other.limit_s for other in alike) * SECOND_US * EARLY_MARGIN


def _is_overdue(attempt: Attempt, wait: Wait) -> bool:
    session = attempt.session
    limit_us = _shortest_limit_us(attempt, wait.timer)
    is_within_doubt = not session.is_timed or wait.length_us + session.resolution_us >= limit_us
    if wait.timer.repeats:
        if session.is_timed and wait.length_us - session.resolution_us >= limit_us:
            return True
        # Two frames in a row may lie on either side of a tick, so coarse stamps need the order's support.
        waiter_frames = session.frames_of[wait.timer.waiter].between(wait.start, wait.end)
        return (
            is_within_doubt
            and len(waiter_frames) > FRAMES_OF_A_WAIT
            and (session.is_timed or not wait.is_met)
        )
    if wait.is_met:
        return session.is_timed and wait.length_us >= limit_us > session.resolution_us
    return is_within_doubt


def _is_in_doubt(attempt: Attempt, wait: Wait) -> bool:
    """Whether a wait is one that only the 2011 text forbids, and the log cannot bear that out.

    Such a gap is as short as a few lost frames, and the waiting side may not speak 2011 at all.
    """
    session, least_us = attempt.session, EARLY_MARGIN * wait.limit_us
    if (
        session.is_timed
        and wait.timer.waiter not in session.traffic.shown_editions
        and not wait.timer.repeats
    ):
        return wait.length_us + session.resolution_us < least_us
    return wait.is_met and wait.length_us < least_us and is_lossy(session)


def _about(ending: StopOrError, rule: Rule) -> Finding:
    arguments = {"reporter": ending.side, "report": ending.code, "flags": ending.flags}
    about = Finding(rule, None, ending.code, ending.at, (ending.at.frame,), arguments=arguments)
    return replace(about, announced=ending.announced)


def consequence(ending: StopOrError) -> Finding:
    """The finding for an error message that came after the charge had ended."""
    return _about(ending, TIMEOUT_CONSEQUENCE)


def _can_refute(attempt: Attempt, named: list[Timer], wait: Wait, report: StopOrError) -> bool:
    session = attempt.session
    # The gap that it reports may have ended just before the log began.
    is_too_short = session.lacks_start and report.at.clock_us - session.dialogue.at(0).clock_us < SECOND_US
    if session.unrecorded_side or is_too_short:
        return False
    if not session.is_timed or session.resolution_us >= wait.limit_us or _is_overdue(attempt, wait):
        return False
    if not wait.timer.repeats and not wait.is_met and session.has_hole(wait.start, wait.end):
        return False
    is_start_unseen = any(timer.start is None for timer in named) or session.may_be_older(wait.start)
    return wait.is_met or wait.timer.repeats or not is_start_unseen


def _is_before_start(attempt: Attempt, report: StopOrError, timer: Timer) -> bool:
    """Whether, right up to its report, the side was sending a message that precedes the timer's start."""
    session = attempt.session
    if not timer.start or not session.is_timed or session.unrecorded_side or session.may_be_older(report.at):
        return False
    if any(session.family.sender_of(event) is not report.side for event in timer.start.events):
        return False
    latest = attempt.latest_short_of(timer.start, report.side, before=report.at)
    return latest is not None and report.at.clock_us - latest.clock_us <= _SAME_DECISION_US


def _is_mutual(attempt: Attempt) -> bool:
    """Whether both sides reported a timeout at once, too soon for one report to have caused the other."""
    if len(attempt.errors) < 2:
        return False
    first, second = attempt.errors
    return bool(second.flags) and second.at.clock_us - first.at.clock_us <= _AT_ONCE_US


def _prepared(attempt: Attempt, event: Trigger | None) -> FaultCategory | None:
    """What the sender of a message does off the bus before it sends it."""
    return next((step.prepares for step in attempt.session.family.latest.steps if step.event == event), None)


def _of_fault(attempt: Attempt, report: StopOrError) -> Finding:
    """The finding for a legacy error message that names a fault. It does not say whose."""
    about = _about(report, FAULT_STOP)
    categories = (attempt.session.family.faults.of(event).category for event in report.announced)
    return replace(
        about,
        measured=", ".join(flag.key for flag in report.faults),
        breaks_charge=True,
        category=next(filter(None, categories), FaultCategory.UNNAMED),
        arguments={**about.arguments, "reasons": [(flag,) for flag in report.faults]},
    )


def _unfounded(attempt: Attempt, report: StopOrError, named: list[Timer], waits: list[Wait]) -> Finding:
    session = attempt.session
    if not named and report.faults:
        return _of_fault(attempt, report)
    if not named and not session.family.latest.by_code[report.code].signals:
        unread = replace(_about(report, TIMEOUT_UNNAMED), own_sentence=_UNNAMED_UNREAD)
        return replace(unread, breaks_charge=True, category=FaultCategory.UNNAMED)
    if not named:
        return replace(_about(report, TIMEOUT_UNNAMED), breaks_charge=True, category=FaultCategory.UNNAMED)
    wait = max(waits, key=lambda wait: (not wait.is_met, wait.end), default=None)
    timer = wait.timer if wait else named[0]
    may_have_stopped = attempt.halt != report.at or session.may_be_older(report.at)
    is_over = timer.on_expiry is OnExpiry.AFTER_STOP and may_have_stopped
    unverified = replace(
        _about(report, TIMEOUT[timer.awaited.code]),
        own_sentence=_UNVERIFIED,
        message=timer.awaited.code,
        clause=cite(session.traffic.edition(report.side), timer.clause),
        expected=duration(timer.limit_us),
        is_users_limit=timer.is_users,
        own_severity=Severity.WARNING if is_over else Severity.ERROR,
        breaks_charge=not is_over,
        category=FaultCategory.RECORDING,
    )
    arguments = {**unverified.arguments, "awaited": timer.awaited}
    if not wait and timer.on_expiry is OnExpiry.HARMLESS and session.traffic.currents.has_open_offer:
        return replace(
            unverified,
            rule=TIMEOUT_UNNAMED,
            own_sentence=_UNNAMED_OFFER,
            message=report.code,
            category=FaultCategory.UNNAMED,
        )
    if not wait and not is_over and _is_before_start(attempt, report, timer):
        return replace(
            unverified,
            rule=TIMEOUT_PREMATURE,
            own_sentence=_PREMATURE_UNSTARTED,
            party=report.side,
            # It gave up while it was still preparing what starts the wait.
            category=_prepared(attempt, timer.start) or FaultCategory.RECEIVER,
            arguments=arguments,
        )
    if not wait or not _can_refute(attempt, named, wait, report):
        is_unseen = any(timer.start is None for timer in named) and not session.unrecorded_side
        # A wait that began off the bus cannot be timed, but the log may show what it was for.
        prepared = _prepared(attempt, timer.awaited)
        return replace(unverified, category=prepared) if is_unseen and wait and prepared else unverified
    period_us = 1000 * (session.family.latest.by_code[timer.awaited.code].period_ms or 0)
    has_paused = timer.repeats and wait.length_us > _FLOWING_PERIODS * period_us + session.resolution_us
    is_flowing = timer.repeats and not has_paused
    party = (
        Party.BUS
        if is_disturbed(attempt, report.at, wait.limit_us)
        else None
        if has_paused or _is_mutual(attempt)
        else report.side
    )
    has_come = is_flowing or (wait.is_met and not timer.repeats)
    unfinished = None if has_come or timer.repeats else _prepared(attempt, timer.awaited)
    return replace(
        unverified,
        rule=TIMEOUT_PREMATURE,
        own_sentence=_PREMATURE_FLOWING if is_flowing else _PREMATURE_MET if has_come else None,
        party=party,
        category=unfinished or (FaultCategory.RECEIVER if party is report.side else FaultCategory.WIRING),
        frames=tuple(sorted({wait.start.frame, wait.end.frame, report.at.frame})),
        measured=duration(session.elapsed_us(wait.start, wait.end)),
        wait=None if has_come else wait,
        report=None if has_come else report,
        arguments=arguments,
    )


def _standing(attempt: Attempt, timers: list[Timer], report: StopOrError) -> Iterator[Wait]:
    return filter(None, (standing_at(attempt, timer, report.at) for timer in timers))


def _one_a_message(waits: list[Wait]) -> list[Wait]:
    """Keeps one wait for each awaited message: the one whose timer ran out first."""
    ordered = sorted(waits, key=lambda wait: wait.start.clock_us + wait.limit_us, reverse=True)
    return list({wait.timer.awaited.code: wait for wait in ordered}.values())


def _speaks_for_itself(attempt: Attempt, wait: Wait) -> bool:
    """Whether a wait is overdue beyond doubt, as it must be if no flag names it."""
    session = attempt.session
    if wait.is_met or (not wait.timer.repeats and moved_on(attempt, wait.timer)):
        return False
    is_overdue = wait.length_us - session.resolution_us >= EARLY_MARGIN * wait.limit_us
    return is_overdue and not session.has_hole(wait.start, wait.end)


def assess(attempt: Attempt, report: StopOrError) -> Assessment:
    """Checks an error message against the log: did the timers that it names run out, or did others?"""
    edition = attempt.session.traffic.edition(report.side)
    timers = [
        timer
        for timer in attempt.session.limits.timers(edition)
        if timer.flag and timer.waiter is report.side
    ]
    stop = attempt.stops[0] if attempt.stops and attempt.stops[0].at < report.at else None
    if stop and not (stop.side is report.side and report.at.clock_us - stop.at.clock_us <= _SAME_DECISION_US):
        timers = [timer for timer in timers if timer.on_expiry is OnExpiry.AFTER_STOP]
    named = [timer for timer in timers if timer.flag in {flag.key for flag in report.flags}]
    waits = list(_standing(attempt, named, report))
    if upheld := [wait for wait in waits if _is_overdue(attempt, wait) and not _is_in_doubt(attempt, wait)]:
        return Assessment(_one_a_message(upheld), [])
    if stop and not any(timer.on_expiry is OnExpiry.AFTER_STOP for timer in named):
        return Assessment([], [consequence(report)])
    # Some firmware sets the wrong flag, so what the log shows overdue counts for more.
    others = _standing(attempt, [timer for timer in timers if timer not in named], report)
    overdue = [wait for wait in others if _speaks_for_itself(attempt, wait)]
    if overdue and not stop:
        wrong_flag = replace(_about(report, TIMEOUT_WRONG_FLAG), party=report.side)
        return Assessment(_one_a_message(overdue), [wrong_flag])
    unfounded = _unfounded(attempt, report, named, waits)
    return Assessment([], [replace(unfounded, is_testimony=unfounded.rule is not FAULT_STOP)])
