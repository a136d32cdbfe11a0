"""What the two sides measure, compared with each other and with what the vehicle stated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, amount
from sniffer.analysis.model.series import unfilled_rows
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import FLOWING_AMPS, ChargeSignals
from sniffer.analysis.rules.format import about_messages
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value import breaches
from sniffer.analysis.rules.value.breaches import Breach, comparing
from sniffer.analysis.rules.value.limits import VALUE_CONTRADICTION
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

# fmt: off
VALUE_SIDES_APART = Rule("value.sides_apart", Severity.WARNING, None,
    Words("The two sides measure different voltages or currents", "双方测得的电压或电流不一致"),
    Sentence("The two sides disagreed{lasting}: the vehicle measured {measured} ({message}), the charger "
             "{expected} ({other}). A meter will show which is right.",
             "双方的测量值不一致{lasting}：车辆为 {measured}（{message}），充电机为 {expected}（{other}）。"
             "需用仪表确认哪一方准确。"))
_OPEN_CIRCUIT = Sentence(
    "No current flowed{lasting}, though the vehicle asked for it. It measured {measured} ({message}) and the "
    "charger {expected} ({other}), as with an open contactor.",
    "车辆有需求却没有电流{lasting}；车辆测得 {measured}（{message}），充电机为 {expected}（{other}），"
    "像是接触器断开。")
_UNFILLED = Sentence(
    "The current in {message} is all zero bits. That would read as {measured}, which nothing bears out, so "
    "it is taken as not filled in.",
    "{message} 中的电流各位全为 0，按标准即 {measured}，但没有其他数值可以印证，因此视为未填写。")
_CONTRADICTION_BATTERY = Sentence(
    "{party} gave its battery's voltage as {measured} in {message}, but {other} shows {expected} when the "
    "current begins.",
    "{party}在 {message} 中给出的电池电压为 {measured}，而开始有电流时 {other} 中为 {expected}。")
# fmt: on


def _sides_apart(signals: ChargeSignals) -> Iterator[Finding]:
    for what in ("voltage", "current"):
        measured, output = signals[f"measured_{what}"], signals[f"output_{what}"]
        if not len(measured) or not len(output):
            continue
        if not ((excess := signals.apart(what, measured.values, output.held_at(measured.times))) > 0).any():
            continue
        amps = signals.amps.held_at(measured.times)
        # Until current flows, the charger's contactor may be open, and the vehicle feeds its own loads.
        is_settled = (amps if what == "voltage" else np.fmax(amps, measured.values)) >= FLOWING_AMPS
        about = breaches.about(signals.attempt, VALUE_SIDES_APART, measured, None, None)
        cases = [(about, is_settled)]
        if what == "voltage":
            is_open = replace(signals.amps, values=signals.is_open_circuit.astype(float)).held_at(
                measured.times
            )
            cases.append(
                (replace(about, own_sentence=_OPEN_CIRCUIT, category=FaultCategory.NO_CURRENT), is_open == 1)
            )
        for finding, is_on in cases:
            breach = Breach(finding, measured, output, np.where(is_on, excess, 0), signals.margins.lasting_us)
            yield from breaches.findings_of(signals.attempt, breach)


def _battery_voltage(signals: ChargeSignals) -> Iterator[Finding]:
    """Compares the battery voltage that the vehicle stated with that measured as current begins.

    The charger does so too before it gets ready, but what it measured then is not on the bus.
    """
    stated, volts = signals.stated("battery_voltage"), signals["output_voltage"]
    if (
        not stated
        or not signals.has_flowed
        or stated.at.frame < signals.attempt.first_frame
        or not len(volts)
    ):
        return
    first = signals.amps.times.at(int((signals.amps.values >= FLOWING_AMPS).argmax()))
    if signals.session.has_hole(stated.at, first):
        return
    samples = [series.sample_at(first) for series in (volts, signals["measured_voltage"]) if len(series)]
    nearest = min(samples, key=lambda sample: abs(sample.value - stated.value))
    allowed = signals.margins.voltage_v + nearest.value * signals.margins.sides_percent / 100
    if abs(nearest.value - stated.value) > allowed:
        about = breaches.about(signals.attempt, VALUE_CONTRADICTION, stated.of, Party.BMS, None)
        yield comparing(replace(about, own_sentence=_CONTRADICTION_BATTERY), stated, nearest)


@check(VALUE_SIDES_APART, VALUE_CONTRADICTION)
def check_measurements(signals: ChargeSignals) -> Iterator[Finding]:
    """Compares the two sides' measurements, and the stated battery voltage with them."""
    yield from _sides_apart(signals)
    yield from _battery_voltage(signals)


@check(VALUE_SIDES_APART, VALUE_CONTRADICTION)
def check_unfilled(session: Session) -> Iterator[Finding]:
    """Reports the currents that are mostly left as zero bits. A few such frames at the start are usual."""
    for role, ref in session.roles.charging.items():
        is_unfilled = unfilled_rows(session.traffic, ref)
        if is_unfilled is None or 2 * is_unfilled.sum() <= len(is_unfilled):
            continue
        found = session.traffic.by_code[ref.code]
        rule = VALUE_CONTRADICTION if role == "current_demand" else VALUE_SIDES_APART
        reading = amount(-found.decoded.layout.fields[ref.key].offset, "A")
        finding = about_messages(found, rule, is_unfilled, Words("a current", "电流值"), reading)
        yield replace(finding, party=None, own_sentence=_UNFILLED, clause=None, subject=ref.key)
