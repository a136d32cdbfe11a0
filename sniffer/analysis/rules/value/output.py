"""The charger's output against the demand and the battery's limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, amount, duration
from sniffer.analysis.model.series import Series
from sniffer.analysis.model.signals import FLOWING_AMPS, ChargeSignals, Limiter
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value import breaches
from sniffer.analysis.rules.value.breaches import Breach, comparing
from sniffer.arrays import SECOND_US, Floats
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import SIDES, Party

# fmt: off
VALUE_OUTPUT_ABOVE_DEMAND = Rule("value.output_above_demand", Severity.WARNING, "10.3.1",
    Words("The charger gives more than is asked, or comes down too slowly", "充电机输出高于需求，或降得太慢"),
    Sentence("{party} gave more than was asked{lasting}: up to {measured} ({message}) against {expected} "
             "({other}).",
             "{party}的输出高于需求{lasting}：最高 {measured}（{message}），需求为 {expected}（{other}）。"))
VALUE_OUTPUT_ABOVE_LIMIT = Rule("value.output_above_limit", Severity.WARNING, "GB/T 34657.1-2017 D0.4504",
    Words("The charger gives more than the battery permits", "充电机输出超过电池的允许值"),
    Sentence("The charger gave more than the battery permits{lasting}: up to {measured} ({message}) against "
             "{expected} ({other}).",
             "充电机的输出超过电池的允许值{lasting}：最高 {measured}（{message}），允许值为 "
             "{expected}（{other}）。"))
VALUE_BELOW_DEMAND = Rule("value.below_demand", Severity.INFO, "10.3.1",
    Words("The output stays below both the demand and the charger's stated maximum",
          "输出持续低于需求和充电机最大输出能力"))
_ZERO = Sentence(
    "The charger gave no current{lasting}, though the vehicle asked for {expected}.",
    "车辆需求 {expected}，充电机却没有输出电流{lasting}。")
_POWER = Sentence(
    "The charger held {power}{lasting}, which is below the demand: {measured} against {expected}.",
    "充电机保持 {power} 恒功率{lasting}，低于需求：输出 {measured}，需求 {expected}。")
_STEADY = Sentence(
    "The charger held {measured}{lasting}, below both its stated maximum and the demand of {expected}.",
    "充电机保持 {measured}{lasting}，低于其最大输出能力，也低于需求 {expected}。")
_FALLING = Sentence(
    "The charger's current kept falling{lasting}, below the demand: typically {measured} against "
    "{expected}.",
    "充电机电流不断下降并低于需求{lasting}：典型值 {measured}，需求 {expected}。")
_UNEVEN = Sentence(
    "The charger's current was uneven and below the demand{lasting}: typically {measured} against "
    "{expected}.",
    "充电机电流不稳且低于需求{lasting}：典型值 {measured}，需求 {expected}。")
# fmt: on

# GB/T 18487.1-2023 B.4.5 and B.4.7.6: how fast a lowered demand must be followed, and by how much the
# vehicle's highest voltage may be passed before the charger must stop.
_FALL_AMPS_PER_S, _OVERVOLTAGE_V = 20, 15
_STEADY_SPREAD, _FALLEN_SHARE = 0.03, 0.85
_AS_CURRENT, _AS_VOLTAGE = (FaultCategory.CURRENT, FaultCategory.OVERCURRENT), (FaultCategory.VOLTAGE,)


def _excess(
    signals: ChargeSignals, about: Finding, series: Series, bound: Series, excess: Floats
) -> Iterator[Finding]:
    is_current = series.unit == "A"
    is_limit = about.rule is VALUE_OUTPUT_ABOVE_LIMIT
    hold_us = signals.margins.reaction_us if is_limit and not is_current else signals.margins.lasting_us
    named_as = _AS_CURRENT if is_current else _AS_VOLTAGE
    return breaches.findings_of(
        signals.attempt, Breach(about, series, bound, excess, hold_us, named_as, SIDES, is_limit)
    )


def _allowed_amps(signals: ChargeSignals) -> Floats:
    """The demand, with the time that the charger may take to follow it down."""
    demand, amps = signals["current_demand"], signals.amps
    ramp = (demand.elapsed_us - demand.elapsed_us[0]) * (_FALL_AMPS_PER_S / SECOND_US)
    falling = np.maximum.accumulate(demand.values + ramp) - ramp
    lag_us = signals.margins.reaction_us + signals.session.resolution_us
    earlier = np.maximum(demand.elapsed_us.searchsorted(demand.elapsed_us - lag_us) - 1, 0)
    allowed = replace(demand, values=np.maximum(falling, falling[earlier])).held_at(amps.times)
    least, most = signals.stated("min_current"), signals.limit("max_current", Party.CHARGER)
    floored: Floats = np.maximum(allowed, least.value if least and most and least.value <= most.value else 0)
    return floored


def _above_demand(signals: ChargeSignals) -> Iterator[Finding]:
    margins, amps, volts = signals.margins, signals.amps, signals["output_voltage"]

    def about(series: Series) -> Finding:
        rule = VALUE_OUTPUT_ABOVE_DEMAND
        return breaches.about(signals.attempt, rule, series, Party.CHARGER, FaultCategory.REGULATION)

    demand = signals.beside_amps("current_demand")
    if (amps.values > demand + margins.amps(demand)).any():
        allowed = _allowed_amps(signals)
        excess = np.where(signals.is_power_mode, 0, amps.values - allowed - margins.amps(allowed))
        yield from _excess(signals, about(amps), amps, signals["current_demand"], excess)
    asked = signals["voltage_demand"].held_at(volts.times)
    if ((excess := volts.values - asked - margins.volts(asked)) > 0).any():
        # With no current, the charger only measures the battery. A demand of 0 asks for the least output.
        excess[~(amps.held_at(volts.times) >= FLOWING_AMPS) | (asked == 0)] = 0
        yield from _excess(signals, about(volts), volts, signals["voltage_demand"], excess)


def _above_limit(signals: ChargeSignals) -> Iterator[Finding]:
    attempt, margins = signals.attempt, signals.margins
    for name, limit_name, margin in (
        ("output_voltage", "max_voltage", margins.volts),
        ("output_current", "max_current", margins.amps),
    ):
        if not len(series := signals[name]) or not (limit := signals.limit(limit_name, Party.BMS)):
            continue
        bound = limit.value + margin(limit.value)
        if series.values.max() <= bound:
            continue
        about = breaches.about(
            attempt, VALUE_OUTPUT_ABOVE_LIMIT, series, Party.CHARGER, FaultCategory.REGULATION
        )
        excess = series.values - bound
        if series.unit == "A":
            # Following a demand that is itself too high is the vehicle's doing.
            excess[signals.beside_amps("current_demand") > bound] = 0
            about = replace(about, clause="")
        else:
            # The charge had to be stopped, if it is more than one side's sensor.
            lower = np.minimum(series.values, signals["measured_voltage"].held_at(series.times))
            is_confirmed = lower > max(bound, limit.value + _OVERVOLTAGE_V)
            if len(breaches.lasting(attempt, series, is_confirmed, margins.reaction_us)[0]):
                about = replace(about, own_severity=Severity.ERROR)
            elif (signals.amps.held_at(series.times)[excess > 0] < FLOWING_AMPS).all():
                # An open contactor, on either side, lets the voltage rise and keeps it from the battery.
                about = replace(about, party=None, category=FaultCategory.NO_CURRENT)
        yield from _excess(signals, about, series, limit.of, excess)


def _spread(values: Floats) -> float:
    low, high = np.nanquantile(values, (0.1, 0.9))
    return float((high - low) / max(high, 1e-9))


def _shape(amps: Floats, watts: Floats) -> Sentence:
    if np.median(amps) < FLOWING_AMPS:
        return _ZERO
    if np.isfinite(watts).all() and 2 * _spread(watts) < _spread(amps) and _spread(watts) < _STEADY_SPREAD:
        return _POWER
    if _spread(amps) < _STEADY_SPREAD:
        return _STEADY
    quarter = max(len(amps) // 4, 1)
    return _FALLING if np.median(amps[-quarter:]) < _FALLEN_SHARE * np.median(amps[:quarter]) else _UNEVEN


def _below_demand(signals: ChargeSignals) -> Iterator[Finding]:
    """Reports an output below the demand. It accuses nobody: CAN cannot tell derating from a fault."""
    rows = np.flatnonzero(signals.limiters == Limiter.BELOW_BOTH)
    length_us, margins = signals.steps_us[rows].sum(), signals.margins
    if length_us <= (margins.lasting_us if signals.has_flowed is False else margins.ramp_up_s * SECOND_US):
        return
    amps = signals.amps.take(rows)
    watts = amps.values * signals.beside_amps("output_voltage")[rows]
    shape, typical = _shape(amps.values, watts), int(np.argsort(amps.values, kind="stable")[len(amps) // 2])
    value = amps.sample(typical)
    category = FaultCategory.NO_CURRENT if shape is _ZERO else FaultCategory.DERATING
    about = breaches.about(signals.attempt, VALUE_BELOW_DEMAND, amps, None, category)
    arguments = {
        "length": duration(length_us) if signals.session.is_timed else None,
        "power": amount(watts[typical] / 1000, "kW"),
    }
    about = replace(about, own_sentence=shape, arguments=arguments)
    yield replace(comparing(about, value, signals["current_demand"].sample_at(value.at)), at=amps.times.first)


@check(
    VALUE_OUTPUT_ABOVE_DEMAND,
    VALUE_OUTPUT_ABOVE_LIMIT,
    VALUE_BELOW_DEMAND,
)
def check_output(signals: ChargeSignals) -> Iterator[Finding]:
    """Checks the charger's output against the demand and the limits."""
    yield from _above_demand(signals)
    yield from _above_limit(signals)
    yield from _below_demand(signals)
