"""Fills the templates from findings and charges."""

import re
from collections.abc import Iterable
from string import Formatter
from typing import Any

from sniffer.analysis.findings import Finding, duration
from sniffer.analysis.verdict import Charge, Outcome
from sniffer.protocols.messages import Party, Phase, Signal
from sniffer.transport.wire import ABORT_REASONS
from sniffer.wording import english as words


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return words.SIDES[value] if isinstance(value, Party) else str(value)


def _fill(template: str, **values: Any) -> str:
    return _Filler().format(template, **values)


def _as_sentences(text: str) -> str:
    return re.sub(r"(^|\. )(the )", r"\1The ", text)


def _name(signal: Signal) -> str:
    """For the middle of a sentence; codes such as SOC keep their capitals."""
    return signal.name[0].lower() + signal.name[1:] if signal.name[1].islower() else signal.name


def _names(signals: Iterable[Signal]) -> str:
    return ", ".join(map(_name, signals))


def _reason(readings: tuple[Signal, ...]) -> str:
    first, *others = readings
    return words.UNKNOWN_EDITION.format(name=_name(first), other=_names(others)) if others else _name(first)


def _timeout_parts(values: dict[str, Any]) -> dict[str, str]:
    timer, culprit = values["timer"], values["culprit"]
    wait = words.WAIT_AGAIN if timer.repeats else words.WAIT_FIRST
    return {
        "wait": _fill(wait if values["measured"] else words.WAIT_UNTIMED, **values),
        "why": _fill(words.WHY[culprit.why.name], party=culprit.party, event=culprit.event),
        "reported": _fill(words.REPORTED, **values) if values["report"] else "",
    }


def _values(finding: Finding) -> dict[str, Any]:
    values: dict[str, Any] = {
        "party": finding.party or finding.suspect,
        "message": finding.message or words.UNNAMED_MESSAGE,
        "expected": finding.expected,
        "measured": finding.measured,
        **finding.details,
    }
    if "culprit" in values:
        values |= _timeout_parts(values)
    if "flags" in values:
        values["flags"] = _names(values["flags"]) or words.NO_FLAGS
    if "reasons" in values:
        values["reasons"] = ", ".join(map(_reason, values["reasons"]))
    if "reason" in values:
        values["reason"] = ABORT_REASONS.get(values["reason"], finding.measured)
    if "signal" in values:
        state = "" if finding.measured == "yes" else f" {finding.measured}".replace("_", " ")
        values["alarm"] = _name(values["signal"]) + state
    return values


def finding_text(finding: Finding) -> str:
    text = _fill(words.FINDINGS[finding.wording], **_values(finding))
    return _as_sentences(text + (words.DOUBT if finding.suspect else ""))


def expected_and_measured(finding: Finding) -> tuple[str | None, str | None]:
    if finding.wording not in words.CONTRASTS:
        return finding.expected, finding.measured
    expected, measured = words.CONTRASTS[finding.wording]
    values = _values(finding)
    return _fill(expected, **values), _fill(measured, **values)


def _cause(finding: Finding) -> str:
    if finding.wording == "timeout" and finding.party:
        return _fill(words.TIMEOUT_AS_CAUSE, **_values(finding))
    return f" {finding_text(finding)}"


def _how_far(charge: Charge) -> str:
    if charge.has_charged:
        time = duration(charge.charging_us)
        return words.AFTER_CHARGING.format(time=time) if charge.charging_us else words.WHILE_CHARGING
    until = max(charge.cause.frames) if charge.cause else charge.last_frame
    reached = [
        span.phase for span in charge.phases if span.phase is not Phase.END and span.first_frame <= until
    ]
    return words.IN_PHASE.format(phase=reached[-1]) if reached else ""


def _opening(charge: Charge) -> str:
    phases = [span.phase for span in charge.phases]
    if charge.outcome is Outcome.INCOMPLETE and phases and phases[-1] is Phase.END:
        if len(phases) == 1:
            return words.ONLY_THE_END
        if charge.stop:
            return words.STOPPED_EARLY
        if charge.has_charged:
            return words.STOP_NOT_IN_LOG
    return words.OUTCOMES[charge.outcome].format(charging=_how_far(charge), where=_how_far(charge))


def summary(charge: Charge) -> str:
    text = _opening(charge)
    if charge.cause:
        text += _cause(charge.cause)
    elif charge.stop and charge.stopped_by:
        reasons = "" if charge.stop.is_only_answer else _names(charge.stop.flags)
        text += _fill(
            words.STOPPED if reasons else words.STOPPED_WITHOUT_REASON,
            side=charge.stopped_by,
            reasons=reasons,
        )
    if charge.retries:
        text += words.RETRIES.get(charge.retries, words.RETRIES[None]).format(count=charge.retries)
    return _as_sentences(text + ("" if charge.is_timed else words.UNTIMED))
