"""Fills the templates of findings."""

import re
from collections.abc import Iterable
from string import Formatter
from typing import Any

from sniffer.analysis.findings import Finding
from sniffer.analysis.rules import SENTENCES
from sniffer.language import Words, is_chinese, say, speaking
from sniffer.protocols.flow import Trigger
from sniffer.protocols.messages import Party, Signal
from sniffer.transport.j1939_tp import ABORT_REASONS
from sniffer.wording import finding_parts
from sniffer.wording.glossary import figure_text, listed, side_name, signal_name, term

# Chinese templates put spaces around a code, and a word may stand in its place.
_SPACE_IN_CHINESE = re.compile(r"(?<=[\u4e00-\u9fff]) (?=[\u4e00-\u9fff])")


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Party):
            return side_name(value)
        if isinstance(value, Signal):
            return signal_name(value)
        return figure_text(value) if isinstance(value, Trigger) else str(value)


def fill(template: Words | str, **values: Any) -> str:
    text = _Filler().format(str(template), **values)
    return _SPACE_IN_CHINESE.sub("", text) if is_chinese() else text


def as_sentences(text: str) -> str:
    return re.sub(r"(^|\. )(the )", r"\1The ", text)


def names(signals: Iterable[Signal]) -> str:
    return listed(map(signal_name, signals))


def _reason(readings: tuple[Signal, ...]) -> str:
    first, *others = readings
    return (
        fill(finding_parts.UNKNOWN_EDITION, name=first, other=names(others)) if others else signal_name(first)
    )


def _alarm(signal: Signal, state: str) -> str:
    name = signal_name(signal)
    if not is_chinese():
        return name if state == "yes" else f"{name} {state.replace('_', ' ')}"
    # The standard names these signals by all their states, or by none.
    return name + "不正常" if name.endswith("状态") else name.replace("过高/过低", term(state))


def _meaning(failure: str | None, named: list[tuple[str, Signal]]) -> str:
    """Of a trouble code. Several flags share one SPN, and then only their message can be named."""
    places = [f"{code} {say(signal.key, signal.chinese)}" for code, signal in named]
    places = places if len(places) == 1 else list(dict.fromkeys(code for code, _ in named))
    parts = listed([*([term(failure).replace("_", " ")] if failure else []), *places])
    return parts and say(f" ({parts})", f"（{parts}）")


def why(finding: Finding) -> str:
    """Of a timeout, without a full stop."""
    culprit = finding.details["culprit"]
    return fill(finding_parts.WHY[culprit.why.name], party=culprit.party, event=culprit.event)


def _timeout_parts(finding: Finding, values: dict[str, Any]) -> dict[str, str]:
    wait = finding_parts.WAIT_AGAIN if values["timer"].repeats else finding_parts.WAIT_FIRST
    return {
        "wait": fill(wait if finding.measured else finding_parts.WAIT_UNTIMED, **values),
        "why": say(" {}.", "{}。").format(why(finding)),
        "reported": fill(finding_parts.REPORTED, **values) if values["claim"] else "",
    }


def _values(finding: Finding) -> dict[str, Any]:
    values: dict[str, Any] = {
        "party": finding.party or finding.suspect,
        "message": finding.message or finding_parts.UNNAMED_MESSAGE,
        "expected": finding.expected and figure_text(finding.expected),
        "measured": finding.measured and figure_text(finding.measured),
        **finding.details,
    }
    values["lasting"] = fill(finding_parts.LASTING, **values) if values.get("length") else ""
    if "culprit" in values:
        values |= _timeout_parts(finding, values)
    if "flags" in values:
        values["flags"] = names(values["flags"]) or finding_parts.NO_FLAGS
    if "reasons" in values:
        values["reasons"] = listed(map(_reason, values["reasons"])) or finding_parts.NO_REASON
    if "reason" in values:
        values["reason"] = term(ABORT_REASONS.get(values["reason"], values["measured"]))
    if "failure" in values:
        values["meaning"] = _meaning(values["failure"], values["named"])
    if finding.wording == "fault.alarm":
        values["alarm"] = _alarm(values["signal"], str(finding.measured))
    if finding.wording == "fault.stop.stage" and finding.category:
        values["stage"] = finding_parts.STAGES[finding.category]
    return values


def finding_text(finding: Finding) -> str:
    text = fill(SENTENCES[finding.wording], **_values(finding))
    return as_sentences(text + (str(finding_parts.DOUBT) if finding.suspect else ""))


def expected_and_measured(finding: Finding) -> tuple[str | None, str | None]:
    """In English, for programs."""
    if not (contrast := SENTENCES[finding.wording].contrast):
        return finding.expected, finding.measured
    expected, measured = contrast
    with speaking("en"):
        values = _values(finding)
        return fill(expected, **values), fill(measured, **values)
