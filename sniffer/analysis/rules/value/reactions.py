"""Whether the charger takes its current away when the vehicle raises an alarm, pauses or stops."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Severity, amount, duration
from sniffer.analysis.model.moments import FrameTimes, Moment
from sniffer.analysis.model.series import Series
from sniffer.analysis.model.signals import IDLE_AMPS, ChargeSignals
from sniffer.analysis.rules import registry
from sniffer.analysis.rules.registry import Sentence
from sniffer.analysis.rules.value import breaches
from sniffer.arrays import SECOND_US
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

# fmt: off
VALUE_PAUSE_IGNORED = registry.rule("value.pause_ignored", Severity.WARNING, "10.3.4",
    "Current flows while the vehicle forbids charging", "车辆禁止充电时仍有电流")
VALUE_STOP_IGNORED = registry.rule("value.stop_ignored", Severity.ERROR, "GB/T 34657.1-2017 D0.5101",
    "Current flows on after a stop message", "中止充电报文之后仍有电流")
FAULT_ALARM_IGNORED = registry.rule("fault.alarm_ignored", Severity.ERROR, "10.3.4",
    "The charger goes on during an alarm", "告警期间充电机继续输出")
# fmt: on

# GB/T 34657.1 asks for the first on a stop (D0.5101), and for the second on a lowered demand (D0.4103).
_STOP_AMPS_PER_S, _PAUSE_AMPS_PER_S = 100, 20


def _flowing_on(
    signals: ChargeSignals, rule: Rule, amps: Series, since: Moment, amps_per_s: float
) -> Iterator[Finding]:
    """`amps` holds the values from `since` for as long as no current was wanted."""
    session = signals.session
    if not len(amps):
        return
    due_us = signals.margins.reaction_us + max(amps.values[0] - IDLE_AMPS, 0) / amps_per_s * SECOND_US
    is_late = amps.times.clock_us - since.clock_us > due_us + session.resolution_us
    if len(late := amps.take(is_late & (amps.values > IDLE_AMPS))):
        last = late.sample(-1)
        yield replace(
            breaches.about(signals.attempt, rule, amps, Party.CHARGER, FaultCategory.REACTION),
            at=late.times.first,
            frames=(since.frame, last.at.frame),
            expected=duration(due_us),
            measured=duration(last.at.clock_us - since.clock_us),
            details={"current": amount(last.value, amps.unit)},
        )


def _stretches(signals: ChargeSignals, flags: Series) -> Iterator[tuple[Moment, Series]]:
    """The start of each stretch in which a flag is set, and the current during it."""
    firsts, lasts = breaches.lasting(signals.attempt, flags, flags.values == 1, signals.margins.reaction_us)
    for first, last in zip(
        map(flags.times.at, firsts.tolist()), map(flags.times.at, lasts.tolist()), strict=True
    ):
        yield first, signals.amps.within(first.frame, last.frame)


def _alarms(signals: ChargeSignals, event: Event) -> Iterator[Finding]:
    attempt = signals.attempt
    if not (raised := signals.session.raised(event)):
        return
    states = attempt.received(event).before(attempt.halt)
    is_set = np.isin(states.frame, FrameTimes.merged(raised.values()).frame)
    for since, amps in _stretches(signals, Series(states, is_set.astype(float), states.clock_us)):
        yield from _flowing_on(signals, FAULT_ALARM_IGNORED, amps, since, _STOP_AMPS_PER_S)


def _pauses(signals: ChargeSignals) -> Iterator[Finding]:
    flags = signals.forbidding
    for since, amps in _stretches(signals, flags):
        for finding in _flowing_on(signals, VALUE_PAUSE_IGNORED, amps, since, _PAUSE_AMPS_PER_S):
            if flags.values.all():
                # Some vehicles never set the flag, and ask for current all the same.
                finding = replace(
                    finding, wording="value.pause_ignored.always", party=None, own_severity=Severity.INFO
                )
            yield finding


def _stop(signals: ChargeSignals) -> Iterator[Finding]:
    attempt, session = signals.attempt, signals.session
    if not attempt.stops or (stop := attempt.stops[0]).side is Party.CHARGER:
        return
    # Chargers that have answered are known to repeat their last values for a while.
    answer = next((ending.at for ending in attempt.stops if ending.side is Party.CHARGER), None)
    end = attempt.sent(session.roles.stop[stop.side]).before(answer).last or stop.at
    amps = session.series(session.roles.output_current).within(stop.at.frame, end.frame)
    yield from _flowing_on(signals, VALUE_STOP_IGNORED, amps, stop.at, _STOP_AMPS_PER_S)


def check(signals: ChargeSignals) -> Iterator[Finding]:
    if signals.session.is_timed:
        for event in signals.session.roles.alarms:
            yield from _alarms(signals, event)
        yield from _pauses(signals)
        yield from _stop(signals)


registry.SENTENCES |= {
    "value.pause_ignored": Sentence(
        "{party} still gave {current}, {measured} after the vehicle had forbidden charging.",
        "车辆禁止充电 {measured} 后，{party}仍输出 {current}。",
    ),
    "value.pause_ignored.always": Sentence(
        "The vehicle never set its flag that permits charging, yet asked for current and got it.",
        "车辆始终未置“充电允许”，却一直请求并得到了电流。",
    ),
    "value.stop_ignored": Sentence(
        "{party} still gave {current}, {measured} after the vehicle's stop message.",
        "车辆发出中止充电报文 {measured} 后，{party}仍输出 {current}。",
    ),
    "fault.alarm_ignored": Sentence(
        "{party} still gave {current}, {measured} after the vehicle's alarm.",
        "车辆告警 {measured} 后，{party}仍输出 {current}。",
    ),
}
