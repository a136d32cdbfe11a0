"""The vehicle's alarms, and whether the charger takes its current away during one."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.series import Series
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value.breaches import BORNE_BEFORE_FAULT_US, REACTION_US
from sniffer.analysis.rules.value.reactions import STOP_AMPS_PER_S, flagged_spans, flowing_on
from sniffer.decoding.decoded import label
from sniffer.language import Words
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

# fmt: off
FAULT_ALARM = Rule("fault.alarm", Severity.ERROR, "10.3.4",
    Words("The vehicle reports an abnormal battery state", "车辆报告动力蓄电池状态异常"),
    Sentence("{party} raised an alarm in {message}: {alarm}.", "{party}在 {message} 中告警：{alarm}。"))
FAULT_ALARM_IGNORED = Rule("fault.alarm_ignored", Severity.ERROR, "10.3.4",
    Words("The charger goes on during an alarm", "告警期间充电机继续输出"),
    Sentence("{party} still gave {current}, {measured} after the vehicle's alarm.",
             "车辆告警 {measured} 后，{party}仍输出 {current}。"))
# fmt: on


def _causes_stop(attempt: Attempt, alarm: FrameTimes) -> bool:
    """Whether the stop answered this alarm: the alarm was new, and the stop names no other reason."""
    stop, doubt_us = attempt.stop, attempt.session.resolution_us
    if not stop or not (latest := alarm.before(stop.at).last):
        return False
    is_charger = stop.side is Party.CHARGER
    if (stop.is_ordinary and not (is_charger and stop.is_vague)) or (is_charger and stop.names_own_fault):
        return False
    # A stop that names a fault may follow an alarm of any age; a vague one must follow at once.
    borne_us = REACTION_US if stop.is_ordinary else BORNE_BEFORE_FAULT_US if stop.is_vague else np.inf
    pauses = np.flatnonzero(
        np.diff(alarm.before(stop.at).clock_us - attempt.session.unheard_us(alarm.before(stop.at).frame))
        > REACTION_US
    )
    begun = alarm.at(int(pauses[-1]) + 1 if len(pauses) else 0)
    is_new = stop.at.clock_us - begun.clock_us <= borne_us + doubt_us
    return is_new and stop.at.clock_us - latest.clock_us <= REACTION_US + doubt_us


def _alarms(attempt: Attempt, code: str) -> Iterator[Finding]:
    session = attempt.session
    for flag, times in session.raised(Event(code)).items():
        if not (alarm := attempt.cut(times)).first:
            continue
        found = session.traffic.by_code[code]
        field = found.decoded.layout.fields[flag.key]
        raw = int(found.decoded.raw(flag.key).values[found.arrivals.frame.searchsorted(alarm.first.frame)])
        is_cause, event = _causes_stop(attempt, alarm), Event(code, flag.key, raw)
        yield Finding(
            FAULT_ALARM,
            found.sender,
            code,
            expected=label(field, 0),
            measured=label(field, raw),
            clause=cite(found.edition, found.message.clause),
            own_severity=None if is_cause else Severity.WARNING,
            subject=flag.key,
            breaks_charge=is_cause,
            category=session.family.faults.of(event).category,
            announced=(event,),
            arguments={"alarm": flag},
        ).on(alarm)


def _ignored(signals: ChargeSignals, event: Event) -> Iterator[Finding]:
    attempt = signals.attempt
    if not (raised := signals.session.raised(event)):
        return
    states = attempt.received(event).before(attempt.halt)
    is_set = np.isin(states.frame, FrameTimes.merged(raised.values()).frame)
    for since, amps in flagged_spans(signals, Series(states, is_set.astype(float), states.clock_us)):
        yield from flowing_on(signals, FAULT_ALARM_IGNORED, amps, since, STOP_AMPS_PER_S)


@check(FAULT_ALARM)
def check_alarms(attempt: Attempt) -> Iterator[Finding]:
    """Reports the alarm flags that the vehicle raised."""
    for event in attempt.session.roles.alarms:
        yield from _alarms(attempt, event.code)


@check(FAULT_ALARM_IGNORED)
def check_reaction(signals: ChargeSignals) -> Iterator[Finding]:
    """Finds a charger that kept its current up during an alarm."""
    for event in signals.session.roles.alarms if signals.session.is_timed else ():
        yield from _ignored(signals, event)
