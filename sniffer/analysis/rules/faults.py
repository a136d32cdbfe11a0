"""What the stop messages and the vehicle's alarms say."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt, Notice
from sniffer.analysis.findings import Finding, Severity, cite
from sniffer.analysis.tracks import Track, earliest
from sniffer.arrays import SECOND_US
from sniffer.decoding.decoded import label
from sniffer.protocols.messages import Meaning, Party, Signal

# An alarm that was over this long before the stop did not cause it.
_REACTION_US = 2 * SECOND_US


def _readings(attempt: Attempt, notice: Notice, flags: tuple[Signal, ...]) -> list[tuple[Signal, ...]]:
    """Each flag with the other meanings of its bits, if the edition of its sender is unknown."""
    flags = tuple(flag for flag in flags if flag.meaning is not Meaning.UNNAMED_FAULT) or flags
    readings = attempt.session.traffic.readings(notice.side, notice.code)
    others = [signal for message in readings for signal in message.signals]
    return [
        (flag, *(other for other in others if other.start == flag.start and other.key != flag.key))
        for flag in flags
    ]


def _party(notice: Notice) -> Party | None:
    is_shared = any(flag.meaning and flag.meaning.is_shared for flag in notice.faults)
    return None if is_shared and not notice.names_own_fault else notice.side


def _naming(attempt: Attempt, notice: Notice, about: Finding, faults: tuple[Signal, ...]) -> Finding:
    keys = ", ".join(flag.key for flag in faults)
    details = {"reporter": notice.side, "reasons": _readings(attempt, notice, faults)}
    return replace(about, measured=keys, subject=keys, details=details)


def as_consequence(stop: Finding) -> Finding:
    """A fault that is named once the charge is ending anyway did not end it."""
    return replace(stop, wording="fault.stop.later", party=None, graded=Severity.INFO, breaks_charge=False)


def _stop(attempt: Attempt, notice: Notice) -> Iterator[Finding]:
    edition = attempt.session.traffic.edition(notice.side)
    about = Finding(
        catalog.FAULT_STOP,
        "fault.stop",
        _party(notice),
        notice.code,
        notice.at,
        (notice.at.frame,),
        clause=cite(edition, edition.by_code[notice.code].clause),
    )
    if notice is attempt.stop and notice.faults:
        yield replace(_naming(attempt, notice, about, notice.faults), breaks_charge=True)
        return
    if notice.side is attempt.stopped_by and not notice.flags:
        yield replace(about, rule=catalog.FAULT_NO_REASON, wording="fault.no_reason")
    firsts = attempt.first_raised(notice.code, notice.at)
    faults = tuple(flag for flag in firsts if flag.meaning and flag.meaning.is_fault)
    if at := earliest(firsts[flag] for flag in faults):
        yield as_consequence(_naming(attempt, notice, replace(about, at=at, frames=(at.frame,)), faults))


def _causes_stop(attempt: Attempt, alarm: Track) -> bool:
    stop = attempt.stop
    if not stop or stop.is_ordinary or not (latest := alarm.before(stop.at).last):
        return False
    if (
        stop.side is not attempt.session.family.sender_of(attempt.session.roles.alarms)
        and stop.names_own_fault
    ):
        return False
    return stop.at.clock_us - latest.clock_us <= _REACTION_US + attempt.session.resolution_us


def _alarms(attempt: Attempt) -> Iterator[Finding]:
    session, code = attempt.session, attempt.session.roles.alarms.code
    for flag, track in session.raised(code).items():
        if not (alarm := attempt.cut(track)).first:
            continue
        found = session.traffic.by_code[code]
        field = found.decoded.layout.fields[flag.key]
        raw = int(found.decoded.raw(flag.key).values[found.arrivals.frame.searchsorted(alarm.first.frame)])
        is_cause = _causes_stop(attempt, alarm)
        yield Finding(
            catalog.FAULT_ALARM,
            "fault.alarm",
            found.sender,
            code,
            expected=label(field, 0),
            measured=label(field, raw),
            clause=cite(found.edition, found.message.clause),
            graded=None if is_cause else Severity.WARNING,
            subject=flag.key,
            breaks_charge=is_cause,
            details={"signal": flag},
        ).on(alarm)


def check(attempt: Attempt) -> Iterator[Finding]:
    yield from _alarms(attempt)
    for notice in attempt.stops:
        yield from _stop(attempt, notice)
