"""What a side says about its own health without stopping: trouble codes, and flags that it distrusts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.findings import Finding, Severity
from sniffer.analysis.rules.formats import report
from sniffer.analysis.session import Session
from sniffer.analysis.traffic import Messages

_NOT_CREDIBLE = "not_credible"
_MOST_CODES = 20


def _codes_of_each(found: Messages) -> list[list[dict[str, Any]]]:
    columns = {key: column.to_pylist() for key, column in found.decoded.columns().items()}
    if record := found.message.record:
        return list(columns[record])
    return [[dict(zip(columns, row, strict=True))] for row in zip(*columns.values(), strict=True)]


def _trouble_codes(session: Session, found: Messages, is_active: bool) -> Iterator[Finding]:
    rows: dict[tuple[int, int, str], list[int]] = {}
    for row, codes in enumerate(_codes_of_each(found)):
        for code in codes:
            if code["spn"] and code["fmi"] is not None:
                rows.setdefault((code["spn"], code["fmi"], code["failure"]), []).append(row)
    for (spn, fmi, failure), members in list(rows.items())[:_MOST_CODES]:
        is_listed = np.zeros(len(found.decoded), bool)
        is_listed[members] = True
        measured = f"SPN {spn}, FMI {fmi}"
        finding = report(found, catalog.FAULT_TROUBLE_CODE, is_listed, "no trouble code", measured)
        named = [
            (message.code, signal)
            for message in session.family.latest.messages
            for signal in message.signals
            if signal.spn == spn
        ]
        yield replace(
            finding,
            wording="fault.trouble_code" if is_active else "fault.trouble_code.past",
            # A side may report what it sees in the other.
            party=None,
            graded=None if is_active else Severity.INFO,
            subject=f"{found.sender} {measured}",
            details={"reporter": found.sender, "failure": failure, "named": named},
        )


def _distrusted(found: Messages) -> Iterator[Finding]:
    for key, field in found.decoded.layout.fields.items():
        code = next((raw for raw, label in field.choices.items() if label == _NOT_CREDIBLE), None)
        low, high = found.decoded.bounds(key) if code else (0, 0)
        if code and low <= code <= high:
            raw = found.decoded.raw(key)
            if (is_set := raw.is_given & (raw.values == code)).any():
                finding = report(found, catalog.FAULT_NOT_CREDIBLE, is_set, "no or yes", "not credible")
                details = {"reporter": found.sender, "signal": field.signal}
                yield replace(finding, party=None, subject=key, clause=None, details=details)


def check(session: Session) -> Iterator[Finding]:
    for found in session.traffic.messages:
        yield from _distrusted(found)
        if (is_active := session.roles.trouble_codes.get(found.message.code)) is not None:
            yield from _trouble_codes(session, found, is_active)
