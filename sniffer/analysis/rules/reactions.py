"""Whether the charger takes its current away when the vehicle raises an alarm, pauses or stops."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.catalog import Sentence
from sniffer.analysis.findings import Finding, Rule, Severity, amount, duration
from sniffer.analysis.gauges import IDLE_AMPS, Gauges
from sniffer.analysis.rules import breaches
from sniffer.analysis.series import Series
from sniffer.analysis.tracks import Moment, Track
from sniffer.arrays import SECOND_US
from sniffer.protocols.concerns import Concern
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

# fmt: off
VALUE_PAUSE_IGNORED = catalog.rule("value.pause_ignored", Severity.WARNING, "10.3.4",
    "Current flows while the vehicle forbids charging", "车辆禁止充电时仍有电流")
VALUE_STOP_IGNORED = catalog.rule("value.stop_ignored", Severity.ERROR, "GB/T 34657.1-2017 D0.5101",
    "Current flows on after a stop message", "中止充电报文之后仍有电流")
FAULT_ALARM_IGNORED = catalog.rule("fault.alarm_ignored", Severity.ERROR, "10.3.4",
    "The charger goes on during an alarm", "告警期间充电机继续输出")
# fmt: on

# GB/T 34657.1 asks for the first on a stop (D0.5101), and for the second on a lowered demand (D0.4103).
_STOP_AMPS_PER_S, _PAUSE_AMPS_PER_S = 100, 20


def _flowing_on(
    gauges: Gauges, rule: Rule, amps: Series, since: Moment, amps_per_s: float
) -> Iterator[Finding]:
    """`amps` holds the values from `since` for as long as no current was wanted."""
    session = gauges.session
    if not len(amps):
        return
    due_us = gauges.margins.reaction_us + max(amps.values[0] - IDLE_AMPS, 0) / amps_per_s * SECOND_US
    is_late = amps.track.clock_us - since.clock_us > due_us + session.resolution_us
    if len(late := amps.take(is_late & (amps.values > IDLE_AMPS))):
        last = late.sample(-1)
        yield replace(
            breaches.about(gauges.attempt, rule, amps, Party.CHARGER, Concern.REACTION),
            at=late.track.first,
            frames=(since.frame, last.at.frame),
            expected=duration(due_us),
            measured=duration(last.at.clock_us - since.clock_us),
            details={"current": amount(last.value, amps.unit)},
        )


def _stretches(gauges: Gauges, flags: Series) -> Iterator[tuple[Moment, Series]]:
    """The start of each stretch in which a flag is set, and the current during it."""
    firsts, lasts = breaches.lasting(gauges.attempt, flags, flags.values == 1, gauges.margins.reaction_us)
    for first, last in zip(
        map(flags.track.at, firsts.tolist()), map(flags.track.at, lasts.tolist()), strict=True
    ):
        yield first, gauges.amps.within(first.frame, last.frame)


def _alarms(gauges: Gauges, event: Event) -> Iterator[Finding]:
    attempt = gauges.attempt
    if not (raised := gauges.session.raised(event)):
        return
    states = attempt.received(event).before(attempt.halt)
    is_set = np.isin(states.frame, Track.merged(raised.values()).frame)
    for since, amps in _stretches(gauges, Series(states, is_set.astype(float), states.clock_us)):
        yield from _flowing_on(gauges, FAULT_ALARM_IGNORED, amps, since, _STOP_AMPS_PER_S)


def _pauses(gauges: Gauges) -> Iterator[Finding]:
    flags = gauges.forbidding
    for since, amps in _stretches(gauges, flags):
        for finding in _flowing_on(gauges, VALUE_PAUSE_IGNORED, amps, since, _PAUSE_AMPS_PER_S):
            if flags.values.all():
                # Some vehicles never set the flag, and ask for current all the same.
                finding = replace(
                    finding, wording="value.pause_ignored.always", party=None, graded=Severity.INFO
                )
            yield finding


def _stop(gauges: Gauges) -> Iterator[Finding]:
    attempt, session = gauges.attempt, gauges.session
    if not attempt.stops or (stop := attempt.stops[0]).side is Party.CHARGER:
        return
    # Chargers that have answered are known to repeat their last values for a while.
    answer = next((notice.at for notice in attempt.stops if notice.side is Party.CHARGER), None)
    end = attempt.sent(session.roles.stop[stop.side]).before(answer).last or stop.at
    amps = session.series(session.roles.output_current).within(stop.at.frame, end.frame)
    yield from _flowing_on(gauges, VALUE_STOP_IGNORED, amps, stop.at, _STOP_AMPS_PER_S)


def check(gauges: Gauges) -> Iterator[Finding]:
    if gauges.session.is_timed:
        for event in gauges.session.roles.alarms:
            yield from _alarms(gauges, event)
        yield from _pauses(gauges)
        yield from _stop(gauges)


catalog.SENTENCES |= {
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
