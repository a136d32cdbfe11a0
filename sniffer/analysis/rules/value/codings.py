"""The range or the code list of each signal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import IDLE_AMPS
from sniffer.analysis.model.traffic import DecodedMessages
from sniffer.analysis.rules.format import about_messages
from sniffer.analysis.rules.registry import check
from sniffer.arrays import Mask
from sniffer.decoding.currents import is_miscoded
from sniffer.decoding.decoded import physical
from sniffer.decoding.layout import Field
from sniffer.language import Text, Words
from sniffer.protocols.currents import WRAPPED_RAW
from sniffer.protocols.flow import SignalRef

# fmt: off
VALUE_RANGE = Rule("value.range", Severity.WARNING, "10",
    Words("A value is outside its range", "数值超出数据范围"),
    Sentence("{message} {signal.key} is {measured}, outside {expected}.",
             "{message} 的“{signal}”为 {measured}，超出 {expected}。"))
VALUE_CODE = Rule("value.code", Severity.WARNING, "10",
    Words("A signal holds a code that is not defined", "信号取值未定义"),
    Sentence("{message} {signal.key} is {measured}; defined are {expected}.",
             "{message} 的“{signal}”为 {measured}；已定义的取值为 {expected}。"))
VALUE_CURRENT_CODING = Rule("value.current_coding", Severity.WARNING, "10",
    Words("A current does not follow the standard's coding", "电流编码不符合标准"),
    Sentence("{message} {signal.key} is {measured}, a discharge of thousands of amperes by the standard. "
             "The maker uses another coding: do not trust this current.",
             "{message} 的“{signal}”为{measured}，按标准解读是数千安的放电。厂家用了别的编码，"
             "此电流不可信。"))
VALUE_CURRENT_SIGN = Rule("value.current_sign", Severity.WARNING, "4.5",
    Words("A charging current is not negative", "充电电流不是负值"),
    Sentence("{message} {signal.key} is {measured}; by the standard, a charging current is negative.",
             "{message} 的“{signal}”为 {measured}；按标准，充电电流为负值。"))
# fmt: on
TO, _RAW = Words("{} to {}", "{}～{}"), Words("raw {}", "原始值 {}")


def _report(
    found: DecodedMessages, field: Field, rule: Rule, is_wrong: Mask, expected: Text, measured: Text
) -> Finding:
    has_any = np.zeros(len(found.decoded), bool)
    has_any[found.decoded.rows_of_values(field.key)[is_wrong]] = True
    finding = about_messages(found, rule, has_any, expected, measured)
    return replace(finding, subject=field.key, arguments={"signal": field.signal})


def _code(found: DecodedMessages, field: Field) -> Iterator[Finding]:
    raw = found.decoded.raw(field.key)
    is_defined = np.zeros(field.all_ones + 1, bool)
    is_defined[list(field.choices)] = True
    if (is_wrong := raw.is_given & ~is_defined[raw.values]).any():
        expected = ", ".join(f"0x{code:02X}" for code in field.choices)
        yield _report(found, field, VALUE_CODE, is_wrong, expected, f"0x{raw.values[is_wrong][0]:02X}")


def _current(found: DecodedMessages, field: Field) -> Iterator[Finding]:
    raw = found.decoded.raw(field.key)
    if (is_wrong := is_miscoded(field, raw)).any():
        expected = _RAW.format(TO.format(0, round(-field.offset / field.scale)))
        measured = _RAW.format(raw.values[is_wrong][0])
        yield _report(found, field, VALUE_CURRENT_CODING, is_wrong, expected, measured)


def _range(found: DecodedMessages, field: Field, low: float, high: float) -> Iterator[Finding]:
    raw = found.decoded.raw(field.key)
    values = physical(field, raw.values)
    is_wrong = raw.is_given & ((values < low) | (values > high)) & ~is_miscoded(field, raw)
    if field.signal.is_optional:
        # Equipment that has nothing to say often sends zeros.
        is_wrong &= raw.values != 0
    if is_wrong.any():
        expected, measured = (
            TO.format(f"{low:g}", f"{high:g} {field.unit}".strip()),
            f"{values[is_wrong][0]:g} {field.unit}",
        )
        finding = _report(found, field, VALUE_RANGE, is_wrong, expected, measured.strip())
        yield replace(finding, own_severity=Severity.INFO if field.signal.coding.is_often_exceeded else None)


def _check_field(found: DecodedMessages, field: Field) -> Iterator[Finding]:
    coding = field.signal.coding
    low, high = found.decoded.bounds(field.key)
    if low == field.all_ones and not coding.all_ones_is_value:
        return
    if (
        coding.choices
        and not coding.label_key
        and any(raw not in field.choices for raw in range(low, high + 1))
    ):
        yield from _code(found, field)
    if field.is_charging_current and high >= WRAPPED_RAW:
        yield from _current(found, field)
    if coding.limits:
        lowest, highest = (raw * field.scale + field.offset for raw in (low, high))
        if lowest < coding.limits[0] or highest > coding.limits[1]:
            yield from _range(found, field, *coding.limits)


def _sign(session: Session, found: DecodedMessages, field: Field) -> Iterator[Finding]:
    reading = SignalRef(found.message.code, field.key)
    if not session.series(reading).is_reversed:
        return
    # A vehicle may feed its own loads for long while the charger gives nothing.
    output = session.series(session.roles.output_current)
    if reading == session.roles.signal("measured_current") and not (output.values > IDLE_AMPS).any():
        return
    values = found.decoded.values(field.key)
    finding = _report(
        found,
        field,
        VALUE_CURRENT_SIGN,
        values > 0,
        Words("0 A or less", "0 A 或以下"),
        f"{np.nanmax(values):+g} A",
    )
    yield replace(finding, clause=None)


@check(VALUE_RANGE, VALUE_CODE, VALUE_CURRENT_CODING, VALUE_CURRENT_SIGN)
def check_codings(session: Session) -> Iterator[Finding]:
    """Finds values outside their range or code list, and currents with the wrong coding or sign."""
    for found in session.traffic.messages:
        for field in found.decoded.layout.fields.values():
            if field.signal.coding.is_doubtful:
                yield from _current(found, field)
            if field.signal.coding.is_assumed:
                continue
            yield from _check_field(found, field)
            if field.is_charging_current:
                yield from _sign(session, found, field)
