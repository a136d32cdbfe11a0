"""The range or the code list of each signal."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.findings import Finding, Severity
from sniffer.analysis.rules.formats import report
from sniffer.analysis.session import Session
from sniffer.analysis.traffic import Messages
from sniffer.arrays import Mask
from sniffer.decoding.decoded import Raw, physical
from sniffer.decoding.layout import Field

# As discharge this would be over 4500 A. Makers who need more than 400 A let the raw value wrap below 0.
_WRAPPED_RAW = 0xC000


def is_miscoded(field: Field, raw: Raw) -> Mask:
    return raw.is_given & (raw.values >= _WRAPPED_RAW) & (field.unit == "A")


def _messages_with(found: Messages, field: Field, is_wrong: Mask) -> Mask:
    has_any = np.zeros(len(found.decoded), bool)
    has_any[found.decoded.rows_of_values(field.key)[is_wrong]] = True
    return has_any


def _check_field(found: Messages, field: Field) -> Iterator[Finding]:
    coding, raw = field.signal.coding, found.decoded.raw(field.key)
    about = {"subject": field.key, "details": {"signal": field.signal}}
    if field.choices and not coding.label_key:
        is_defined = np.zeros(field.all_ones + 1, bool)
        is_defined[list(field.choices)] = True
        if (is_wrong := raw.is_given & ~is_defined[raw.values]).any():
            expected = ", ".join(f"0x{code:02X}" for code in field.choices)
            measured = f"0x{raw.values[is_wrong][0]:02X}"
            yield report(found, catalog.VALUE_CODE, is_wrong, expected=expected, measured=measured, **about)
        return
    is_wrapped = is_miscoded(field, raw)
    if is_wrapped.any():
        measured = f"raw {raw.values[is_wrapped][0]}"
        yield report(
            found,
            catalog.VALUE_CURRENT_CODING,
            is_wrapped,
            expected="raw 0 to 4000",
            measured=measured,
            **about,
        )
    if not coding.limits:
        return
    low, high = coding.limits
    values = physical(field, raw.values)
    # Equipment that has nothing to say in an optional field often sends zeros.
    is_judged = raw.is_given & ~is_wrapped & ((raw.values != 0) | (not field.signal.is_optional))
    if (is_wrong := is_judged & ((values < low) | (values > high))).any():
        yield report(
            found,
            catalog.VALUE_RANGE,
            _messages_with(found, field, is_wrong),
            expected=f"{low:g} to {high:g} {field.unit}".strip(),
            measured=f"{values[is_wrong][0]:g} {field.unit}".strip(),
            graded=Severity.INFO if coding.is_often_exceeded else None,
            **about,
        )


def check(session: Session) -> Iterator[Finding]:
    for found in session.traffic.messages:
        for field in found.decoded.layout.fields.values():
            if not field.signal.coding.converter and (
                field.choices or field.signal.coding.limits or field.unit == "A"
            ):
                yield from _check_field(found, field)
