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
    readings = attempt.session.traffic.readings(notice.side, notice.code)
    others = [signal for message in readings for signal in message.signals]
    return [
        (flag, *(other for other in others if other.start == flag.start and other.key != flag.key))
        for flag in flags
    ]


def _party(notice: Notice) -> Party | None:
    named = [
        flag.meaning for flag in notice.faults if flag.meaning and flag.meaning is not Meaning.UNNAMED_FAULT
    ]
    return None if named and all(meaning.is_shared for meaning in named) else notice.side


def _stops(attempt: Attempt) -> Iterator[Finding]:
    session = attempt.session
    for notice in attempt.stops:
        edition = session.traffic.edition(notice.side)
        about = Finding(
            catalog.FAULT_STOP,
            "fault.stop",
            notice.side,
            notice.code,
            notice.at,
            (notice.at.frame,),
            clause=cite(edition, edition.by_code[notice.code].clause),
            details={"reporter": notice.side},
        )
        raised = {
            flag: track.within(notice.at.frame, attempt.end_frame)
            for flag, track in session.raised(notice.code).items()
        }
        faults = tuple(
            flag for flag, track in raised.items() if len(track) and flag.meaning and flag.meaning.is_fault
        )
        is_first = notice is attempt.stop
        if is_first and notice.faults:
            details = {"reporter": notice.side, "reasons": _readings(attempt, notice, notice.faults)}
            measured = ", ".join(flag.key for flag in notice.faults)
            yield replace(
                about,
                party=_party(notice),
                measured=measured,
                subject=measured,
                breaks_charge=True,
                details=details,
            )
        elif faults and (at := earliest(raised[flag].first for flag in faults)):
            details = {"reporter": notice.side, "reasons": _readings(attempt, notice, faults)}
            measured = ", ".join(flag.key for flag in faults)
            yield replace(
                about,
                wording="fault.stop.later",
                party=None,
                at=at,
                frames=(at.frame,),
                graded=Severity.INFO,
                measured=measured,
                subject=measured,
                details=details,
            )
        if is_first and not notice.flags:
            yield replace(about, rule=catalog.FAULT_NO_REASON, wording="fault.no_reason")


def _causes_stop(attempt: Attempt, alarm: Track) -> bool:
    stop = attempt.stop
    latest = alarm.before(stop.at).last if stop else None
    return bool(
        stop
        and latest
        and not stop.is_ordinary
        and stop.at.clock_us - latest.clock_us <= _REACTION_US + attempt.session.resolution_us
    )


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
    yield from _stops(attempt)
