"""Whether the charger takes its current away when the vehicle pauses or stops."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, amount, duration
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.series import Series
from sniffer.analysis.model.signals import IDLE_AMPS, ChargeSignals
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value import breaches
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

# fmt: off
VALUE_PAUSE_IGNORED = Rule("value.pause_ignored", Severity.WARNING, "10.3.4",
    Words("Current flows while the vehicle forbids charging", "车辆禁止充电时仍有电流"),
    Sentence("{party} still gave {current}, {measured} after the vehicle had forbidden charging.",
             "车辆禁止充电 {measured} 后，{party}仍输出 {current}。"))
VALUE_STOP_IGNORED = Rule("value.stop_ignored", Severity.ERROR, "GB/T 34657.1-2017 D0.5101",
    Words("Current flows on after a stop message", "中止充电报文之后仍有电流"),
    Sentence("{party} still gave {current}, {measured} after the vehicle's stop message.",
             "车辆发出中止充电报文 {measured} 后，{party}仍输出 {current}。"))
_PAUSE_IGNORED_ALWAYS = Sentence(
    "The vehicle never set its flag that permits charging, yet asked for current and got it.",
    "车辆始终未置“充电允许”，却一直请求并得到了电流。")
# fmt: on

# GB/T 34657.1 asks for the first on a stop (D0.5101), and for the second on a lowered demand (D0.4103).
STOP_AMPS_PER_S, _PAUSE_AMPS_PER_S = 100, 20


def flowing_on(
    signals: ChargeSignals, rule: Rule, amps: Series, since: Moment, amps_per_s: float
) -> Iterator[Finding]:
    """Finds a current that the charger did not take away in time.

    `amps` holds the values from `since` for as long as no current was wanted.
    """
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
            measured=duration(session.elapsed_us(since, last.at)),
            arguments={"current": amount(last.value, amps.unit)},
        )


def flagged_spans(signals: ChargeSignals, flags: Series) -> Iterator[tuple[Moment, Series]]:
    """The start of each span in which a flag is set, and the current during it."""
    firsts, lasts = breaches.lasting(signals.attempt, flags, flags.values == 1, signals.margins.reaction_us)
    for first, last in zip(
        map(flags.times.at, firsts.tolist()), map(flags.times.at, lasts.tolist()), strict=True
    ):
        yield first, signals.amps.within(first.frame, last.frame)


def _pauses(signals: ChargeSignals) -> Iterator[Finding]:
    flags = signals.forbidding
    for since, amps in flagged_spans(signals, flags):
        for finding in flowing_on(signals, VALUE_PAUSE_IGNORED, amps, since, _PAUSE_AMPS_PER_S):
            if flags.values.all():
                # Some vehicles never set the flag, and ask for current all the same.
                finding = replace(
                    finding, own_sentence=_PAUSE_IGNORED_ALWAYS, party=None, own_severity=Severity.INFO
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
    yield from flowing_on(signals, VALUE_STOP_IGNORED, amps, stop.at, STOP_AMPS_PER_S)


@check(VALUE_PAUSE_IGNORED, VALUE_STOP_IGNORED)
def check_reactions(signals: ChargeSignals) -> Iterator[Finding]:
    """Finds a charger that kept its current up after a pause or a stop."""
    if signals.session.is_timed:
        yield from _pauses(signals)
        yield from _stop(signals)
