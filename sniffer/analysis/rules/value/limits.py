"""What the two sides state as their limits, and whether the vehicle keeps to its own."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, amount
from sniffer.analysis.model.series import Sample
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value import breaches
from sniffer.analysis.rules.value.breaches import Breach, comparing
from sniffer.analysis.rules.value.codings import TO
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

# fmt: off
VALUE_CONTRADICTION = Rule("value.contradiction", Severity.WARNING, None,
    Words("Two values from one side contradict each other", "同一方的两个数值互相矛盾"),
    Sentence("{message} {signal.key} is {measured}, above {bound.key}, which is {expected}.",
             "{message} 的“{signal}”为 {measured}，高于“{bound}”的 {expected}。"))
VALUE_NO_OVERLAP = Rule("value.no_overlap", Severity.WARNING, "fig. A.6",
    Words("The battery's voltage lies outside the charger's range", "电池电压不在充电机输出范围内"),
    Sentence("The vehicle's {signal} of {measured} ({message}) lies outside the charger's range of "
             "{expected} ({other}).",
             "车辆的“{signal}”为 {measured}（{message}），不在充电机的输出范围 {expected}（{other}）内。"))
VALUE_DEMAND_ABOVE_LIMIT = Rule("value.demand_above_limit", Severity.WARNING, None,
    Words("The vehicle asks for more than its own limit", "车辆需求超过自身的允许值"),
    Sentence("{party} asked for {measured} ({message}){lasting}, above its own limit of {expected} "
             "({other}).",
             "{party}的需求达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）{lasting}。"))
VALUE_BATTERY_ABOVE_LIMIT = Rule("value.battery_above_limit", Severity.WARNING, None,
    Words("A cell voltage or a temperature passes the battery's own limit",
          "单体电压或温度超过电池自身的允许值"),
    Sentence("The battery's {signal} reached {measured} ({message}), above its own limit of {expected} "
             "({other}).",
             "电池的“{signal}”达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）。"))
_CONTRADICTION_RESTATED = Sentence(
    "{party} gives its highest voltage as {measured} in {message}, but as {expected} in {other}.",
    "{party}的最高允许充电总电压在 {message} 中为 {measured}，在 {other} 中却为 {expected}。")
# fmt: on

_OWED_TO_RANGES = frozenset(
    (
        FaultCategory.UNNAMED,
        FaultCategory.VOLTAGE,
        FaultCategory.POWER_SUPPLY,
        FaultCategory.PARAMETERS,
        FaultCategory.VEHICLE_READY,
        FaultCategory.PRECHARGE,
    )
)


def _contradiction(value: Sample, bound: Sample, sentence: Sentence | None = None) -> Finding:
    assert value.of.messages
    about = Finding(
        VALUE_CONTRADICTION,
        value.of.messages.sender,
        value.of.code,
        subject=value.of.key,
        own_sentence=sentence,
    )
    return comparing(about, value, bound)


@check(VALUE_CONTRADICTION)
def check_pairs(session: Session) -> Iterator[Finding]:
    """Finds two values of one message that contradict each other, such as a minimum above its maximum."""
    for low, high in (map(session.series, pair) for pair in session.roles.ordered):
        if not len(low) or not len(high):
            continue
        bounds = high.held_at(low.times)
        # Equipment sends 0 for a limit that it does not give.
        if (is_wrong := (low.values > bounds) & ((bounds != 0) | (high.unit == "degC"))).any():
            value = low.sample(int(is_wrong.argmax()))
            finding = _contradiction(value, high.sample_at(value.at))
            # A charger must refuse a battery that is above its own limit, or that says so.
            is_battery = low is session.series(session.roles.signal("battery_voltage"))
            is_clue = is_battery and not len(session.sent(session.roles.output))
            if is_clue and value.value > bounds[is_wrong][0] + session.margins.volts(value.value):
                finding = replace(finding, may_explain=_OWED_TO_RANGES, category=FaultCategory.DEMAND)
            yield finding.on(low.times.take(is_wrong))


def _restated(signals: ChargeSignals) -> Iterator[Finding]:
    limits = signals.limits("max_voltage", Party.BMS)
    for other in limits[1:]:
        counting = limits[0]
        if abs(other.value - counting.value) > signals.margins.volts(counting.value):
            # Since 2023 the first only limits the insulation test, and the bus does not show the year.
            yield replace(
                _contradiction(other, counting, _CONTRADICTION_RESTATED), own_severity=Severity.INFO
            )


def _overlap(signals: ChargeSignals) -> Iterator[Finding]:
    low, high = (signals.limit(name, Party.CHARGER) for name in ("min_voltage", "max_voltage"))
    if not low or not high or low.value > high.value or low.at.frame < signals.attempt.first_frame:
        return
    # The first limit is for charging. Another is for the insulation test, and matters only if that failed.
    limits = signals.limits("max_voltage", Party.BMS)[: None if signals.has_flowed is False else 1]
    present = signals.stated("battery_voltage")
    if too_low := [limit for limit in limits if limit.value < low.value]:
        value = too_low[0]
    elif present and not low.value <= present.value <= high.value:
        value = present
    else:
        return
    about = breaches.about(signals.attempt, VALUE_NO_OVERLAP, value.of, None, FaultCategory.RANGE)
    yield replace(
        comparing(about, value, low),
        expected=TO.format(f"{low.value:g}", amount(high.value, high.of.unit)),
        may_explain=_OWED_TO_RANGES if signals.has_flowed is False else frozenset(),
    )


def _own_limits(signals: ChargeSignals) -> Iterator[Finding]:
    margins, demand, battery = (signals.margins, VALUE_DEMAND_ABOVE_LIMIT, VALUE_BATTERY_ABOVE_LIMIT)
    for rule, name, limit_name, margin, category, named_as in (
        (
            demand,
            "voltage_demand",
            "max_voltage",
            margins.volts,
            FaultCategory.DEMAND,
            (FaultCategory.VOLTAGE,),
        ),
        (
            demand,
            "current_demand",
            "max_current",
            margins.amps,
            FaultCategory.DEMAND,
            (FaultCategory.CURRENT,),
        ),
        (
            battery,
            "cell_voltage",
            "max_cell_voltage",
            lambda _: margins.cell_voltage_v,
            FaultCategory.CELL_VOLTAGE,
            (FaultCategory.VOLTAGE,),
        ),
        (
            battery,
            "highest",
            "max_temperature",
            lambda _: margins.temperature_c,
            FaultCategory.BATTERY_HEAT,
            (),
        ),
    ):
        if len(series := signals[name]) and (limit := signals.limit(limit_name, Party.BMS)):
            about = breaches.about(signals.attempt, rule, series, Party.BMS, category)
            excess = series.values - (limit.value + margin(limit.value))
            yield from breaches.findings_of(
                signals.attempt,
                Breach(about, series, limit.of, excess, margins.lasting_us, named_as, (Party.CHARGER,)),
            )


@check(VALUE_CONTRADICTION, VALUE_NO_OVERLAP, VALUE_DEMAND_ABOVE_LIMIT, VALUE_BATTERY_ABOVE_LIMIT)
def check_limits(signals: ChargeSignals) -> Iterator[Finding]:
    """Checks the stated limits against each other, and the vehicle's demand and battery against its own."""
    if signals.attempt.opens_with_handshake:
        yield from _restated(signals)
    yield from _overlap(signals)
    yield from _own_limits(signals)
