"""The timers: those that a side reports, and those that only the log shows."""

from collections.abc import Generator, Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite, duration
from sniffer.analysis.model.attempts import Attempt, StopOrError
from sniffer.analysis.model.moments import Moment, earliest
from sniffer.analysis.model.waits import EARLY_MARGIN, Wait, longer_than
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.timeout import blame, reports
from sniffer.analysis.rules.timeout.per_message import EXPIRY_SEVERITY, TIMEOUT, TIMEOUT_UNREPORTED
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.flow import OnExpiry, Timer
from sniffer.protocols.messages import SIDES

# fmt: off
TIMEOUT_TOLERATED = Rule("timeout.tolerated", Severity.WARNING, "8",
    Words("A V1.0 wait passed the limit of the 2011 text, but not that of 2015",
          "V1.0 的等待超过 2011 版限值，但未超过 2015 版限值"),
    Sentence("{timer.waiter} waited {measured} for {timer.awaited}; the 2011 text allows {expected}, most "
             "equipment more.",
             "{timer.waiter}等待 {timer.awaited} 达 {measured}；2011 版允许 {expected}，多数设备更宽。"))
_FALLBACK = Sentence(
    "No {message} came within {expected}. That is no fault: the charger goes on.",
    "{expected} 内未收到 {message}。这不是故障，充电机会继续。")
_BRIEF = Sentence(
    "The log lacks {timer.awaited} for {measured}; the limit is {expected}. Both sides carried on, so the "
    "logger may have lost it.",
    "记录中有 {measured} 没有 {timer.awaited}，限值为 {expected}。双方照常继续，可能是记录仪漏记。")
_NO_RESTART = Sentence(
    "No new handshake came within {expected} of the timeout. A charger may refuse one, as it must while the "
    "vehicle's contactors are closed.",
    "超时后 {expected} 内没有重新握手。充电机可以不重连；车辆接触器未断开时则不得重连。")
# fmt: on

# One lost frame already makes a gap of 100 ms, and coarser stamps cannot show one.
_STRICT_MARGIN_US, _STRICT_RESOLUTION_US = 20_000, 10_000


def grace_us(limit_us: int) -> int:
    """How late conformance testers let an error message be."""
    return 200_000 if limit_us <= SECOND_US else 500_000 if limit_us < 10 * SECOND_US else 3 * SECOND_US


def _is_forgiven(attempt: Attempt, wait: Wait) -> bool:
    """Whether the waiting side went on in spite of the wait.

    Only where current flows unwatched did it have no choice but to stop.
    """
    if wait.timer.repeats and len(attempt.charging.before(wait.end)):
        return wait.is_met and wait.length_us <= wait.limit_us + grace_us(wait.limit_us)
    return wait.is_met or (not wait.timer.repeats and bool(len(attempt.charging.within(wait.end.frame))))


def _severity(attempt: Attempt, wait: Wait, report: StopOrError | None) -> Severity:
    on_expiry = wait.timer.on_expiry
    if on_expiry is OnExpiry.AFTER_STOP:
        # The figures of a stop on a fault have no answer and no statistics.
        return Severity.INFO if any(stop.faults for stop in attempt.stops) else Severity.WARNING
    if not report and on_expiry is OnExpiry.BREAKS_CHARGE and _is_forgiven(attempt, wait):
        return Severity.WARNING
    return Severity.ERROR if report else EXPIRY_SEVERITY[on_expiry]


def _timeout(attempt: Attempt, wait: Wait, report: StopOrError | None) -> Finding:
    session, timer = attempt.session, wait.timer
    found = blame.find(attempt, wait)
    severity = _severity(attempt, wait, report)
    is_harmless = wait.is_met or (attempt.stop and attempt.stop.is_ordinary)
    is_by_strict_limit = (
        session.is_timed and wait.length_us < EARLY_MARGIN * wait.limit_us - session.resolution_us
    )
    limit_us = (
        round(timer.strict_limit_s * SECOND_US)
        if timer.strict_limit_s and is_by_strict_limit
        else wait.limit_us
    )
    deadline_us = min(wait.start.clock_us + limit_us, wait.end.clock_us + session.resolution_us)
    # A wait that began before the log did has no known length.
    is_measured = (
        session.is_timed and not session.unrecorded_side and (not report or 2 * wait.length_us > limit_us)
    )
    doubt = f" ± {duration(session.resolution_us)}" if session.resolution_us * 20 > limit_us else ""
    stop = session.roles.stop[timer.waiter.peer]
    is_stop_unsent = session.family.latest.by_code[stop.code].has_id and not len(session.sent(stop))
    back = attempt.received(timer.awaited).after(wait.start).first if timer.repeats else None
    return Finding(
        TIMEOUT[timer.awaited.code],
        None if timer.on_expiry is OnExpiry.FALLBACK else found.party,
        timer.awaited.code,
        Moment(wait.start.frame, deadline_us),
        tuple(sorted({wait.start.frame, wait.end.frame, *([report.at.frame] if report else [])})),
        expected=duration(limit_us),
        measured=duration(session.elapsed_us(wait.start, wait.end)) + doubt if is_measured else None,
        clause=cite(session.traffic.edition(timer.waiter), timer.clause),
        is_users_limit=timer.is_users,
        own_severity=severity,
        subject=found.why.name,
        breaks_charge=severity is Severity.ERROR and (bool(report) or not is_harmless),
        category=blame.category_of(attempt, wait, found),
        announced=report.announced if report else (),
        wait=wait,
        blame=found,
        report=report,
        arguments={
            "since_us": session.time_us(wait.start),
            "back_us": session.time_us(back) if back else None,
            "unsent_stop": stop if is_stop_unsent and not back else None,
        },
        own_sentence=_FALLBACK if timer.on_expiry is OnExpiry.FALLBACK else None,
    )


def _unreported(attempt: Attempt, wait: Wait) -> Iterator[Finding]:
    session, timer = attempt.session, wait.timer
    edition = session.traffic.shown_editions.get(timer.waiter)
    if timer.on_expiry is not OnExpiry.BREAKS_CHARGE or not edition or not edition.is_sequence_binding:
        return
    if session.unrecorded_side or not session.roles.errors[timer.waiter]:
        return
    last_word = earliest([wait.end, attempt.cut(session.frames_of[timer.waiter]).last]) or wait.end
    waited_us = session.heard_us(wait.start, last_word)
    if waited_us > wait.limit_us + grace_us(wait.limit_us) + session.resolution_us:
        yield Finding(
            TIMEOUT_UNREPORTED,
            timer.waiter,
            session.roles.errors[timer.waiter][0].code,
            Moment(wait.start.frame, wait.start.clock_us + wait.limit_us),
            (wait.start.frame, last_word.frame),
            expected=duration(wait.limit_us),
            measured=duration(waited_us),
            clause=cite(edition, timer.clause),
            is_users_limit=timer.is_users,
            subject=timer.awaited.code,
            wait=wait,
            arguments={"awaited": timer.awaited},
        )


def _tolerated(attempt: Attempt, timer: Timer, covered: set[Moment]) -> Iterator[Finding]:
    session = attempt.session
    if not timer.strict_limit_s or not timer.is_strict_limit_judged:
        return
    strict_us = round(timer.strict_limit_s * SECOND_US)
    if strict_us < SECOND_US and session.resolution_us > _STRICT_RESOLUTION_US:
        return
    for wait in longer_than(attempt, timer, strict_us + _STRICT_MARGIN_US):
        if wait.start not in covered:
            finding = _timeout(attempt, wait, None)
            yield replace(
                finding,
                rule=TIMEOUT_TOLERATED,
                rests_on_absence=True,
                at=Moment(wait.start.frame, wait.start.clock_us + strict_us),
                expected=duration(strict_us),
                own_severity=None,
                subject=None,
                breaks_charge=False,
            )


def _owes_no_restart(attempt: Attempt) -> bool:
    """Whether no new handshake is due: after a stop, and after the last retry, the charge is over."""
    most = attempt.session.traffic.protocol.most_retries
    # Test procedures disagree on whether the first handshake counts.
    return bool(attempt.stops) or (most is not None and attempt.retries >= most - 1)


def _reported(attempt: Attempt) -> Generator[Finding, None, list[Wait]]:
    """Yields the findings about the error messages, and returns the waits that the first is right about."""
    if not attempt.errors:
        return []
    report, *later = attempt.errors
    assessment = reports.assess(attempt, report)
    yield from assessment.findings
    yield from map(reports.consequence, later)
    for wait in assessment.upheld:
        yield _timeout(attempt, wait, report)
        yield from _unreported(attempt, wait)
    return assessment.upheld


def _observed(attempt: Attempt, timer: Timer, upheld: list[Wait]) -> Iterator[Finding]:
    reported = [wait for wait in upheld if wait.timer.awaited.code == timer.awaited.code]
    if timer.on_expiry is OnExpiry.AFTER_TIMEOUT:
        if _owes_no_restart(attempt):
            return
        reported = []
    if timer.awaited.code in attempt.session.bound_but_unseen:
        return
    overdue = list(longer_than(attempt, timer, timer.limit_us))
    for wait in overdue:
        if any(wait.end > other.start for other in reported):
            continue
        if timer.on_expiry is OnExpiry.AFTER_TIMEOUT:
            refused = replace(_timeout(attempt, wait, None), own_sentence=_NO_RESTART, category=None)
            yield replace(refused, party=None, own_severity=Severity.INFO, clause="GB/T 18487.1-2023 B.4.7.4")
        elif (
            timer.repeats
            and timer.limit_us < SECOND_US
            and not timer.is_users
            and _is_forgiven(attempt, wait)
        ):
            # That is as short as two or three frames that the logger lost.
            yield replace(
                _timeout(attempt, wait, None), own_sentence=_BRIEF, party=None, own_severity=Severity.INFO
            )
        else:
            yield _timeout(attempt, wait, None)
            yield from _unreported(attempt, wait)
    yield from _tolerated(attempt, timer, {wait.start for wait in (*reported, *overdue)})


def _timers(attempt: Attempt) -> Iterator[Finding]:
    upheld = yield from _reported(attempt)
    for side in SIDES:
        for timer in attempt.session.limits.timers(attempt.session.traffic.edition(side)):
            if timer.waiter is side:
                yield from _observed(attempt, timer, upheld)


def _is_echo(finding: Finding, others: list[Finding]) -> bool:
    """Whether a wait that nobody reported ran out only because another did, and so says nothing new."""
    found = finding.blame
    if not found or finding.report or found.event.code == finding.message:
        return False
    return any(other.message == found.event.code for other in others)


@check(*TIMEOUT.values(), TIMEOUT_UNREPORTED, TIMEOUT_TOLERATED, *reports.RULES)
def check_timers(attempt: Attempt) -> Iterator[Finding]:
    """Finds every timer that ran out in an attempt, whether or not a side reported it."""
    findings = list(_timers(attempt))
    return (finding for finding in findings if not _is_echo(finding, findings))
