"""Fills the templates of findings."""

import re
from collections.abc import Iterable
from string import Formatter
from typing import Any

from sniffer.analysis.findings import Blame, Finding, Sentence, Stage, duration
from sniffer.language import Text, Words, is_chinese, say
from sniffer.protocols.messages import Party, Signal
from sniffer.transport.j1939_tp import ABORT_REASONS
from sniffer.wording import finding_parts
from sniffer.wording.glossary import listed, side_name, signal_name, term

# Chinese templates put spaces around a code, and a word may stand in its place.
_SPACE_IN_CHINESE = re.compile(r"(?<=[\u4e00-\u9fff]) (?=[\u4e00-\u9fff])")


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Party):
            return side_name(value)
        if isinstance(value, Signal):
            return signal_name(value)
        return str(value)


def fill(template: Words | str, **values: Any) -> str:
    """Fills a template in the current language. Parties and signals become their names."""
    text = _Filler().format(str(template), **values)
    return _SPACE_IN_CHINESE.sub("", text) if is_chinese() else text


def as_sentences(text: str) -> str:
    """Capitalises "the" where it begins a sentence."""
    return re.sub(r"(^|\. )(the )", r"\1The ", text)


def names(signals: Iterable[Signal]) -> str:
    """Lists signals by their names."""
    return listed(map(signal_name, signals))


def _reason(readings: tuple[Signal, ...]) -> str:
    first, *others = readings
    return (
        fill(finding_parts.UNKNOWN_EDITION, name=first, other=names(others)) if others else signal_name(first)
    )


def alarm_text(signal: Signal, state: str) -> str:
    """An alarm flag with its state. The standard names such a flag by all its states, or by none."""
    name = signal_name(signal)
    stem, states, rest = name.partition("过高/过低")
    chinese = stem + term(state) + rest if states else name + "不正常" * name.endswith("状态")
    return say(name if state == "yes" else f"{name} {state.replace('_', ' ')}", chinese)


def _meaning(failure: str | None, named: list[tuple[str, Signal]]) -> str:
    """What a trouble code means. Several flags share one SPN, and then only their message can be named."""
    places = [f"{code} {say(signal.key, signal.chinese)}" for code, signal in named]
    places = places if len(places) == 1 else list(dict.fromkeys(code for code, _ in named))
    parts = listed([*([term(failure).replace("_", " ")] if failure else []), *places])
    return parts and say(f" ({parts})", f"（{parts}）")


def why(blame: Blame) -> str:
    """Why a message did not come, without a full stop."""
    return fill(finding_parts.WHY[blame.why], party=blame.party, event=blame.event)


def stage_text(stage: Stage) -> str:
    """A stage and the wait in it, as a phrase."""
    name = finding_parts.STAGES[stage.category]
    if stage.waited_us is None:
        return str(name)
    return fill(finding_parts.WAITED, stage=name, waited=duration(stage.waited_us), since=stage.since)


def _values(finding: Finding) -> dict[str, Any]:
    """All that the template of a finding may name."""
    values: dict[str, Any] = {
        **{name: getattr(finding, name) for name in ("expected", "measured", "step", "report")},
        "party": finding.party or finding.suspect,
        "message": finding.message or finding_parts.UNNAMED_MESSAGE,
        "timer": finding.wait and finding.wait.timer,
        **finding.arguments,
    }
    values["lasting"] = fill(finding_parts.LASTING, **values) if values.get("length") else ""
    if finding.blame:
        wait = finding_parts.WAIT_AGAIN if values["timer"].repeats else finding_parts.WAIT_FIRST
        values["wait"] = fill(wait if finding.measured else finding_parts.WAIT_UNTIMED, **values)
        values["why"] = say(" {}.", "{}。").format(why(finding.blame))
        values["reported"] = fill(finding_parts.REPORTED, **values) if finding.report else ""
    if "flags" in values:
        values["flags"] = names(values["flags"]) or finding_parts.NO_FLAGS
    if "reasons" in values:
        values["reasons"] = listed(map(_reason, values["reasons"])) or finding_parts.NO_REASON
    if "reason" in values:
        values["reason"] = term(ABORT_REASONS.get(values["reason"], str(finding.measured)))
    if "failure" in values:
        values["meaning"] = _meaning(values["failure"], values["named"])
    if "alarm" in values:
        values["alarm"] = alarm_text(values["alarm"], str(finding.measured))
    values["stage"] = finding.stage and stage_text(finding.stage)
    for key in values.keys() & {"module", "opened", "before", "state"}:
        values[key] = values[key] and term(values[key]).replace("_", " ")
    return values


def finding_text(finding: Finding) -> str:
    """A finding as one or two sentences, in the language that is spoken."""
    text = fill(finding.sentence, **(values := _values(finding)))
    text += fill(finding_parts.IN_MODULE, **values) if values.get("module") else ""
    text += str(finding_parts.USERS_LIMIT) * finding.is_users_limit
    return as_sentences(text + (str(finding_parts.DOUBT) if finding.suspect else ""))


def expected_and_measured(finding: Finding) -> tuple[Text | None, Text | None]:
    """What was expected and what was seen, in both languages."""
    sentence = finding.sentence
    if not isinstance(sentence, Sentence) or not sentence.expected or not sentence.measured:
        return finding.expected, finding.measured
    expected, measured = sentence.expected, sentence.measured
    return Words.of(lambda: fill(expected, **_values(finding))), Words.of(
        lambda: fill(measured, **_values(finding))
    )
