"""What the protocol tables and the rule catalog say of one message or one rule."""

from collections.abc import Iterator
from typing import Any

from sniffer.analysis.findings import Rule, cite, duration
from sniffer.decoding.layout import Field, layouts
from sniffer.language import say
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import Timer
from sniffer.protocols.messages import Converter, Message, Party
from sniffer.wording.captions import joined
from sniffer.wording.glossary import listed, side_name, term
from sniffer.wording.plain import counted
from sniffer.wording.signal_rows import place
from sniffer.wording.table import Row, Table

_CONVERTERS = {
    Converter.TEXT: "文本", Converter.HEX: "十六进制", Converter.VERSION: "版本号",
    Converter.SOFTWARE: "软件版本", Converter.DATE: "日期", Converter.BCD_DATE: "BCD 日期",
    Converter.BCD_TIME: "BCD 时间",
}  # fmt: skip


def message_title(message: Message, sender: Party | None) -> str:
    way = f" ({term(sender)} → {term(sender.peer)})" if sender else ""
    return f"{message.code}: {say(message.name, message.chinese)}{way}"


def _coding(field: Field) -> str:
    coding, parts = field.signal.coding, []
    if coding.converter:
        parts.append(say(coding.converter.name.lower().replace("_", " "), _CONVERTERS[coding.converter]))
    elif field.choices:
        form = "02X" if field.bits >= 8 else f"0{field.bits}b"
        parts.append(listed(f"{raw:{form}} {term(label)}" for raw, label in field.choices.items()))
    elif field.unit or field.offset:
        parts.append(f"{field.scale:g} {field.unit}".strip())
        parts += [f"{say('offset', '偏移')} {field.offset:g}"] * bool(field.offset)
    parts += [f"{coding.limits[0]:g}{say(' to ', '～')}{coding.limits[1]:g}"] if coding.limits else []
    return joined(
        parts + [say("optional", "可选")] * field.signal.is_optional + [term("assumed")] * coding.is_assumed
    )


def _rows(edition: Edition, code: str) -> dict[str, Row]:
    fields = layouts(edition)[code].fields
    return {
        key: Row([*place(f), say(f.signal.name, f.signal.chinese), _coding(f)]) for key, f in fields.items()
    }


def signals_reference(edition: Edition, code: str) -> Table:
    return Table(
        say("byte|bits|signal|coding", "字节|位|信号|编码").split("|"),
        "<<<<",
        list(_rows(edition, code).values()),
    )


def _form(message: Message) -> str:
    length = say("any length", "长度可变") if message.is_variable else counted(message.length, "byte", "字节")
    period = (
        say("every {}", "周期 {}").format(duration(1000 * message.period_ms)) if message.period_ms else ""
    )
    return joined(
        filter(
            None,
            [
                length * message.is_form_known,
                period,
                say("by the transport", "多包传输") * message.needs_transport,
            ],
        )
    )


def message_facts(family: Family, edition: Edition, message: Message, sender: Party) -> str:
    can_id = f"ID {family.can_id(message, sender):08X}, PGN {message.pgn:04X}"
    return joined(filter(None, [str(cite(edition, message.clause)), can_id, _form(message)]))


def _timer_text(timer: Timer) -> str:
    side, limit = side_name(timer.waiter), duration(timer.limit_us)
    since = say(f" after {timer.start}", f"自 {timer.start} 起") if timer.start and not timer.repeats else ""
    which = say("the next ", "下一条 ") if timer.repeats else say("", " ")
    return say(
        f"Timer {timer.id}: {side} waits {limit} for {which}{timer.awaited}{since}.",
        f"定时器 {timer.id}：{side}{since}等待{which}{timer.awaited}，限值 {limit}。",
    )


def message_notes(family: Family, edition: Edition, code: str) -> Iterator[str]:
    """Yields when it is sent, who waits for it, and what other editions have differently."""
    for step in (step for step in edition.steps if step.event.code == code):
        parts = [say(f"starts on {step.starts}", f"见 {step.starts} 开始")] * bool(step.starts)
        parts += [say(f"ends on {step.ends}", f"见 {step.ends} 结束")] * bool(step.ends)
        yield from [f"{step.event} {joined(parts)}{say('.', '。')}"] * bool(parts)
    yield from (_timer_text(timer) for timer in edition.timers if timer.awaited.code == code)
    for other in (other for other in family.editions if other is not edition):
        if code not in other.by_code:
            yield say(f"{other.title} has no {code}.", f"{other.title} 没有 {code}。")
            continue
        own, theirs = _rows(edition, code), _rows(other, code)
        parts = [_form(other.by_code[code])] * (_form(other.by_code[code]) != _form(edition.by_code[code]))
        parts += [
            f"{row.cells[2]} ({joined(filter(None, (*row.cells[:2], row.cells[3])))})"
            for key, row in theirs.items()
            if own.get(key) != row
        ]
        if lacking := [row.cells[2] for key, row in own.items() if key not in theirs]:
            parts.append(say("it lacks ", "没有") + listed(lacking))
        yield from [
            say(f"In {other.title}: {'; '.join(parts)}.", f"按 {other.title}：{'；'.join(parts)}。")
        ] * bool(parts)


def message_json(family: Family, edition: Edition, message: Message, sender: Party) -> dict[str, Any]:
    fields = layouts(edition)[message.code].fields.values()
    return {
        "message": message.code,
        "protocol": edition.name,
        "id": f"{family.can_id(message, sender):08X}",
        "period_ms": message.period_ms,
        "signals": [
            {key: getattr(field, key) for key in ("key", "start", "bits", "scale", "offset", "unit")}
            for field in fields
        ],
    }


def rule_json(rule: Rule) -> dict[str, Any]:
    return {
        "rule": rule.id,
        "severity": rule.severity.value,
        "clause": rule.clause or None,
        "title": str(rule.title),
    }


def rule_notes(rule: Rule) -> Iterator[str]:
    """Yields a rule's severity and source, and the timers behind a timeout."""
    edition = DEFAULT_FAMILY.latest
    source = (
        str(cite(edition, rule.clause))
        if rule.clause
        else say("a check of sniffer's own", "sniffer 自己的检查")
    )
    source = say("a legacy or later protocol", "其他协议") if rule.clause == "" else source
    yield say(
        f"Usual severity: {rule.severity}. Source: {source}.",
        f"通常级别：{term(rule.severity)}。依据：{source}。",
    )
    group, _, code = rule.id.upper().partition(".")
    for timer in (timer for timer in edition.timers if group == "TIMEOUT" and timer.awaited.code == code):
        flag = say(f" It reports that with the flag {timer.flag}.", f"以标志 {timer.flag} 报告。") * bool(
            timer.flag
        )
        yield _timer_text(timer) + flag
