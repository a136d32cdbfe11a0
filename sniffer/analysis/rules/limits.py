"""What the two sides state as their limits, and whether the vehicle keeps to its own."""

from collections.abc import Iterator
from dataclasses import replace

from sniffer.analysis import catalog
from sniffer.analysis.catalog import Sentence
from sniffer.analysis.findings import Finding, Severity, amount
from sniffer.analysis.gauges import Gauges
from sniffer.analysis.rules import breaches
from sniffer.analysis.rules.breaches import Breach, comparing
from sniffer.analysis.series import Sample
from sniffer.analysis.session import Session
from sniffer.protocols.concerns import Concern
from sniffer.protocols.messages import Party

# fmt: off
VALUE_CONTRADICTION = catalog.rule("value.contradiction", Severity.WARNING, None,
    "Two values from one side contradict each other", "同一方的两个数值互相矛盾")
VALUE_NO_OVERLAP = catalog.rule("value.no_overlap", Severity.WARNING, "fig. A.6",
    "The battery's voltage lies outside the charger's range", "电池电压不在充电机输出范围内")
VALUE_DEMAND_ABOVE_LIMIT = catalog.rule("value.demand_above_limit", Severity.WARNING, None,
    "The vehicle asks for more than its own limit", "车辆需求超过自身的允许值")
VALUE_BATTERY_ABOVE_LIMIT = catalog.rule("value.battery_above_limit", Severity.WARNING, None,
    "A cell voltage or a temperature passes the battery's own limit", "单体电压或温度超过电池自身的允许值")
# fmt: on

_OWED_TO_RANGES = frozenset(
    (
        Concern.UNNAMED,
        Concern.VOLTAGE,
        Concern.POWER_SUPPLY,
        Concern.PARAMETERS,
        Concern.VEHICLE_READY,
        Concern.PRECHARGE,
    )
)


def _contradiction(value: Sample, bound: Sample, wording: str) -> Finding:
    assert value.of.messages
    about = Finding(
        VALUE_CONTRADICTION, wording, value.of.messages.sender, value.of.code, subject=value.of.key
    )
    return comparing(about, value, bound)


def check_order(session: Session) -> Iterator[Finding]:
    for low, high in (map(session.series, pair) for pair in session.roles.ordered):
        if not len(low) or not len(high):
            continue
        bounds = high.held_at(low.track)
        # Equipment sends 0 for a limit that it does not give.
        if (is_wrong := (low.values > bounds) & ((bounds != 0) | (high.unit == "degC"))).any():
            value = low.sample(int(is_wrong.argmax()))
            finding = _contradiction(value, high.sample_at(value.at), "value.contradiction")
            yield finding.on(low.track.take(is_wrong))


def _restated(gauges: Gauges) -> Iterator[Finding]:
    limits = gauges.limits("max_voltage", Party.BMS)
    for other in limits[1:]:
        counting = limits[0]
        if abs(other.value - counting.value) > gauges.margins.volts(counting.value):
            # Since 2023 the first only limits the insulation test, and the bus does not show the year.
            yield replace(
                _contradiction(other, counting, "value.contradiction.restated"), graded=Severity.INFO
            )


def _overlap(gauges: Gauges) -> Iterator[Finding]:
    low, high = (gauges.limit(name, Party.CHARGER) for name in ("min_voltage", "max_voltage"))
    if not low or not high or low.value > high.value or low.at.frame < gauges.attempt.first_frame:
        return
    most, present = gauges.limit("max_voltage", Party.BMS), gauges.stated("battery_voltage")
    if most and most.value < low.value:
        value = most
    elif present and not low.value <= present.value <= high.value:
        value = present
    else:
        return
    about = breaches.about(gauges.attempt, VALUE_NO_OVERLAP, value.of, None, Concern.RANGE)
    yield replace(
        comparing(about, value, low),
        expected=f"{low.value:g} to {amount(high.value, high.of.unit)}",
        may_explain=_OWED_TO_RANGES if gauges.has_flowed is False else frozenset(),
    )


def _own_limits(gauges: Gauges) -> Iterator[Finding]:
    margins, demand, battery = (
        gauges.margins,
        VALUE_DEMAND_ABOVE_LIMIT,
        VALUE_BATTERY_ABOVE_LIMIT,
    )
    for rule, name, limit_name, margin, concern, named_as in (
        (demand, "voltage_demand", "max_voltage", margins.volts, Concern.DEMAND, (Concern.VOLTAGE,)),
        (demand, "current_demand", "max_current", margins.amps, Concern.DEMAND, (Concern.CURRENT,)),
        (
            battery,
            "cell_voltage",
            "max_cell_voltage",
            lambda _: margins.cell_voltage_v,
            Concern.CELL_VOLTAGE,
            (),
        ),
        (battery, "highest", "max_temperature", lambda _: margins.temperature_c, Concern.BATTERY_HEAT, ()),
    ):
        if len(series := gauges[name]) and (limit := gauges.limit(limit_name, Party.BMS)):
            about = breaches.about(gauges.attempt, rule, series, Party.BMS, concern)
            excess = series.values - (limit.value + margin(limit.value))
            yield from breaches.check(
                gauges.attempt,
                Breach(about, series, limit.of, excess, margins.lasting_us, named_as, (Party.CHARGER,)),
            )


def check(gauges: Gauges) -> Iterator[Finding]:
    if gauges.attempt.opens_with_handshake:
        yield from _restated(gauges)
    yield from _overlap(gauges)
    yield from _own_limits(gauges)


catalog.SENTENCES |= {
    "value.contradiction": Sentence(
        "{message} {signal.key} is {measured}, above {bound.key}, which is {expected}.",
        "{message} 的“{signal}”为 {measured}，高于“{bound}”的 {expected}。",
    ),
    "value.contradiction.restated": Sentence(
        "{party} gives its highest voltage as {measured} in {message}, but as {expected} in {other}.",
        "{party}的最高允许充电总电压在 {message} 中为 {measured}，在 {other} 中却为 {expected}。",
    ),
    "value.no_overlap": Sentence(
        "The vehicle's {signal} of {measured} ({message}) lies outside the charger's range of {expected} "
        "({other}).",
        "车辆的“{signal}”为 {measured}（{message}），不在充电机的输出范围 {expected}（{other}）内。",
    ),
    "value.demand_above_limit": Sentence(
        "{party} asked for {measured} ({message}){lasting}, above its own limit of {expected} ({other}).",
        "{party}的需求达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）{lasting}。",
    ),
    "value.battery_above_limit": Sentence(
        "The battery's {signal} reached {measured} ({message}), above its own limit of {expected} ({other}).",
        "电池的“{signal}”达 {measured}（{message}），超过它自己的允许值 {expected}（{other}）。",
    ),
}
