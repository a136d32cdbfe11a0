"""Loads the messages of a user's DBC file one by one, and says what had to be left out.

cantools refuses a whole file for one flaw, and any name that is not ASCII. So it is given one message at a
time, under stand-in names.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from sniffer.capture.frames import EXTENDED_BIT, MAX_ID, MAX_STANDARD_ID
from sniffer.decoding.dbc_statements import Statement, statements
from sniffer.language import Words

if TYPE_CHECKING:
    from cantools.database import can

_LONGEST_MESSAGE, _MOST_PAGES = 1785, 1 << 16
_NO_MESSAGE = "VECTOR__INDEPENDENT_SIG_MSG"
_ID, _NAME = r"(?P<id>\d{1,10})(?!\d)", r'(?P<name>[^\s:"]++)'
_MESSAGE = re.compile(rf"{_ID}\s+{_NAME}\s*:\s*(?P<length>\d{{1,9}})(?:\s+\S+)?")
_SIGNAL = re.compile(rf'{_NAME}(?P<page>\s+\w+)?\s*:(?P<coding>[^"]*)(?P<unit>"(?:\\"|[^"])*")[^"]*')
_OWNER = rf"(?:BO_|(?P<of_signal>SG_))\s+{_ID}(?(of_signal)\s+{_NAME})"
_OF_SIGNAL = re.compile(rf"{_ID}\s+{_NAME}")
_ABOUT = {
    "CM_": re.compile(_OWNER),
    "BA_": re.compile(rf'"(?P<attribute>[^"]*)"\s*{_OWNER}'),
    **dict.fromkeys(("VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_"), _OF_SIGNAL),
}
_USED_ATTRIBUTE = re.compile(r'(?:BO_\s*)?"(?:VFrameFormat|GenMsgCycleTime)"')
_LONG_NAMES = ("SystemMessageLongSymbol", "SystemSignalLongSymbol")
# Without one of these, a signal would be decoded wrongly.
_ESSENTIAL = ("SIG_VALTYPE_", "SG_MUL_VAL_")
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.ASCII)

_SYNTAX = Words("invalid syntax", "语法有误")
_LINE_LEFT_OUT = Words("{}, so the line is left out", "{}，已略去该行")
_MESSAGE_LEFT_OUT = Words("{}, so the message {} is left out", "{}，已略去报文 {}")


class DbcRemark(NamedTuple):
    """Says what is wrong at one line of a DBC file, and what came of it."""

    line: int
    text: Words
    costs_message: bool = False


class _FlawError(Exception):
    def __init__(self, line: int, cause: Words) -> None:
        self.line, self.cause = line, cause


@dataclass
class _Block:
    """A block is the statements that describe one message."""

    head: Statement
    signals: list[Statement] = field(default_factory=list)
    additions: list[tuple[Statement, re.Match[str]]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return "".join(self.head.rest.partition(":")[0].split()[-1:])

    @cached_property
    def signal_names(self) -> list[str]:
        return ["".join(signal.rest.partition(":")[0].split()[:1]) for signal in self.signals]


def _parsed(lines: list[str]) -> "list[can.Message] | None":
    from cantools.database import can

    database = can.Database(strict=False, sort_signals=None)
    try:
        database.add_dbc_string("\n".join(lines))
    except Exception:  # cantools raises whatever its parser runs into.
        return None
    return database.messages


def _check(message: "can.Message", block: _Block) -> None:
    """Raises the first flaw for which the message cannot be decoded."""
    pages, seen = {signal.name: signal.multiplexer_signal for signal in message.signals}, set()
    for signal, statement in zip(message.signals, block.signals, strict=True):
        start = signal.start ^ 7 if signal.byte_order == "big_endian" else signal.start
        selector: str | None = signal.name
        for _ in pages:
            if not (selector := pages.get(selector or "", selector)):
                break
        if signal.name in seen:
            cause = Words("{0} is defined twice", "{0} 重复定义")
        elif not 0 < signal.length <= 64 or (signal.is_float and signal.length not in (32, 64)):
            cause = Words("{0} has {1} bits, which cannot be read as a number", "{0} 有 {1} 位，无法读作数值")
        elif start < 0 or start + signal.length > 8 * message.length:
            cause = Words("{0} does not fit the message's {2} bytes", "{0} 超出报文的 {2} 字节")
        elif selector:
            cause = Words("{0} has no multiplexer that can be read", "{0} 没有可读取的多路选择信号")
        elif not abs(signal.scale) + abs(signal.offset) < 1e200:
            cause = Words("{0} has a scale or offset out of range", "{0} 的比例或偏移量超出范围")
        else:
            seen.add(signal.name)
            continue
        name = f"{message.name}.{signal.name}"
        raise _FlawError(statement.line, cause.format(name, signal.length, message.length))


class DbcMessages:
    """Holds the messages of a DBC file that can be decoded, and the remarks on the rest."""

    def __init__(self, text: str) -> None:
        self.messages: list[can.Message] = []
        self.remarks: list[DbcRemark] = []
        self._definitions: list[Statement] = []
        self._odd_names: list[tuple[int, str]] = []
        self._unmarked_ids: list[tuple[int, str]] = []
        blocks = self._blocks(text)
        self._common = self._usable_definitions()
        for block in blocks:
            try:
                self.messages.append(self._message(block))
            except _FlawError as flaw:
                remark = _MESSAGE_LEFT_OUT.format(flaw.cause, block.name)
                self.remarks.append(DbcRemark(flaw.line, remark, costs_message=True))
        self._remark_once(
            self._odd_names,
            Words(
                "names such as {} were read, though the DBC format does not allow them ({} in all)",
                "{} 等名称不符合 DBC 格式，但已照常读取（共 {} 个）",
            ),
        )
        self._remark_once(
            self._unmarked_ids,
            Words(
                "ids such as that of {} lack bit 31 but exceed 11 bits, and were read as 29-bit ({} in all)",
                "{} 等报文的 ID 超过 11 位却未置第 31 位，已按 29 位 ID 读取（共 {} 个）",
            ),
        )

    def _remark_once(self, places: list[tuple[int, str]], text: Words) -> None:
        if places:
            self.remarks.append(DbcRemark(places[0][0], text.format(places[0][1], len(places))))

    def _leave_out(self, statement: Statement, cause: Words) -> None:
        self.remarks.append(DbcRemark(statement.line, _LINE_LEFT_OUT.format(cause)))

    def _blocks(self, text: str) -> list[_Block]:
        blocks, others, current = [], [], None
        for statement in statements(text):
            if statement.keyword == "BO_":
                blocks.append(current := _Block(statement))
            elif statement.keyword == "SG_" and current:
                current.signals.append(statement)
            else:
                # A line that cannot be read may be the head of the signals below it.
                current = None
                others.append(statement)
        by_id = defaultdict(list)
        for block in blocks:
            if number := re.match(_ID, block.head.rest):
                by_id[int(number[0])].append(block)
        for statement in others:
            self._file(statement, by_id)
        return [block for block in blocks if block.signals or block.name != _NO_MESSAGE]

    def _file(self, statement: Statement, by_id: dict[int, list[_Block]]) -> None:
        """Adds a statement to the message that it is about."""
        keyword, rest = statement.keyword, statement.rest
        if about := keyword in _ABOUT and _ABOUT[keyword].match(rest):
            number, name = int(about["id"]), about["name"]
            owners = [block for block in by_id.get(number, ()) if not name or name in block.signal_names]
            for block in owners:
                block.additions.append((statement, about))
            if number not in by_id:
                self._leave_out(
                    statement, Words("no message has the id {}", "没有 ID 为 {} 的报文").format(number)
                )
            elif not owners:
                lacks = Words("{} has no signal {}", "{} 中没有信号 {}")
                self._leave_out(statement, lacks.format(by_id[number][0].name, name))
        elif keyword in ("BA_DEF_", "BA_DEF_DEF_") and _USED_ATTRIBUTE.match(rest):
            self._definitions.append(statement)
        elif keyword == "SG_":
            self._leave_out(statement, Words("this signal follows no message", "此信号不在任何报文之下"))
        elif keyword in ("", *_ESSENTIAL) or (keyword == "CM_" and not rest.startswith(('"', "BU_", "EV_"))):
            self._leave_out(statement, _SYNTAX)

    def _usable_definitions(self) -> list[str]:
        kept: dict[tuple[str, str], str] = {}
        # A default is read with its definition, and some definitions cannot do without one.
        for statement in sorted(self._definitions, key=lambda each: each.keyword == "BA_DEF_"):
            line = f"{statement.keyword} {statement.rest};"
            if _parsed([*kept.values(), line, "BO_ 1 m: 8 n"]):
                kept[statement.keyword, statement.rest.split('"')[1]] = line
            else:
                self._leave_out(statement, _SYNTAX)
        return list(kept.values())

    def _message(self, block: _Block) -> "can.Message":
        number, lines = _head_and_signals(block)
        stand_ins = {name: f"s{place}" for place, name in enumerate(block.signal_names)}
        long_names: dict[str | None, str] = {}
        additions = []
        for statement, about in block.additions:
            attribute = about.groupdict().get("attribute")
            if attribute in _LONG_NAMES:
                long_names[about["name"]] = statement.rest[about.end() :].strip().strip('"')
            elif attribute is None or _USED_ATTRIBUTE.match(statement.rest):
                additions.append((statement, _addition(statement, about, number, stand_ins)))
        message = self._loaded(block, lines, additions)
        message.name = long_names.get(None) or block.name
        names = {f"s{place}": long_names.get(name) or name for place, name in enumerate(block.signal_names)}
        for signal in message.signals:
            signal.name = names[signal.name]
            if selector := signal.multiplexer_signal:
                signal.multiplexer_signal = names.get(selector, selector)
        _check(message, block)
        message.refresh()
        named = zip((block.head, *block.signals), (block.name, *block.signal_names), strict=True)
        self._odd_names += [(each.line, name) for each, name in named if not _IDENTIFIER.fullmatch(name)]
        if number != int(block.head.rest.split()[0]):
            self._unmarked_ids.append((block.head.line, block.name))
        return message

    def _loaded(self, block: _Block, own: list[str], additions: list[tuple[Statement, str]]) -> "can.Message":
        """Has cantools load a message, and if that fails, finds the statements that are at fault."""
        lines = [*self._common, *own]
        if found := _parsed([*lines, *(line for _, line in additions)]):
            return found[0]
        if not (found := _parsed(lines)):
            pairs = zip(block.signals, own[1:], strict=True)
            faulty = (statement for statement, line in pairs if not _parsed([own[0], line]))
            raise _FlawError(next(faulty, block.head).line, _SYNTAX)
        for statement, line in additions:
            if longer := _parsed([*lines, line]):
                found, lines = longer, [*lines, line]
            elif statement.keyword in _ESSENTIAL:
                raise _FlawError(statement.line, _SYNTAX)
            elif statement.keyword == "BA_":
                self._leave_out(
                    statement, Words("the attribute does not fit any definition", "属性与定义不符")
                )
            else:
                self._leave_out(statement, _SYNTAX)
        return found[0]


def _head_and_signals(block: _Block) -> tuple[int, list[str]]:
    """Returns a message's id as the format asks for it, and its lines with stand-ins for all names."""
    line = block.head.line
    if block.name == _NO_MESSAGE:
        raise _FlawError(line, Words("these signals belong to no frame", "这些信号不属于任何帧"))
    if not (head := _MESSAGE.fullmatch(block.head.rest)):
        raise _FlawError(line, _SYNTAX)
    number, length = int(head["id"]), int(head["length"])
    if number & ~EXTENDED_BIT > MAX_ID:
        raise _FlawError(line, Words("the id 0x{:X} has over 29 bits", "ID 0x{:X} 超过 29 位").format(number))
    if length > _LONGEST_MESSAGE:
        raise _FlawError(line, Words("it has over {} bytes", "长度超过 {} 字节").format(_LONGEST_MESSAGE))
    number |= EXTENDED_BIT * (number > MAX_STANDARD_ID)
    lines = [f"BO_ {number} m: {length} n"]
    for place, statement in enumerate(block.signals):
        if not (signal := _SIGNAL.fullmatch(statement.rest)):
            raise _FlawError(statement.line, _SYNTAX)
        coding = re.sub(r"(?<!\d)\.(?=\d)", "0.", signal["coding"])
        lines.append(f" SG_ s{place}{signal['page'] or ''} :{coding}{signal['unit']} n")
    return number, lines


def _addition(statement: Statement, about: re.Match[str], number: int, stand_ins: dict[str, str]) -> str:
    """Rewrites a statement about a message or a signal with the stand-ins."""
    head, rest = statement.rest[: about.start("id")], statement.rest[about.end() :]
    if statement.keyword == "SG_MUL_VAL_":
        selector, _, pages = " ".join(rest.split()).partition(" ")
        # cantools lists every page of a range.
        ranges = re.findall(r"(\d{1,20})\s*-\s*(\d{1,20})", pages)
        if sum(max(int(last) - int(first), 0) for first, last in ranges) > _MOST_PAGES:
            many = Words("a signal is on over {} multiplexer pages", "信号所在的复用页超过 {} 个")
            raise _FlawError(statement.line, many.format(_MOST_PAGES))
        if selector not in stand_ins:
            raise _FlawError(
                statement.line, Words("there is no multiplexer {}", "没有多路选择信号 {}").format(selector)
            )
        rest = f"{stand_ins[selector]} {pages}"
    return f"{statement.keyword} {head}{number} {stand_ins.get(about['name'], '')} {rest};"
