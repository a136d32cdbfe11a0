"""`sniffer explain`."""

import json
import sys
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from rich.console import Console
from rich.text import Text

from sniffer.analysis.findings import cite
from sniffer.analysis.rules import RULES
from sniffer.capture.text import whole_text
from sniffer.cli import terminal
from sniffer.cli.printing import print_table, print_wrapped
from sniffer.errors import SnifferError, error_at
from sniffer.explain import reference
from sniffer.explain.meaning import Explained, explained, routes_of
from sniffer.explain.pasted import Pasted, pasted_in
from sniffer.language import say
from sniffer.protocols import EDITIONS
from sniffer.wording.captions import joined
from sniffer.wording.frame_text import note_text, transport_text
from sniffer.wording.plain import printable
from sniffer.wording.records import line_record
from sniffer.wording.signal_rows import signal_rows, signals_table
from sniffer.wording.table import Table

_MOST_TEXT_BYTES = 1 << 20


def _print(out: Console, title: str, facts: Iterable[str], table: Table | None, notes: Iterable[str]) -> None:
    out.print(Text(printable(title), "bold"))
    for text in facts:
        print_wrapped(out, Text(text, "dim"), 2)
    if table and table.rows:
        print_table(out, table)
    for text in notes:
        print_wrapped(out, Text(printable(text)), 2, hanging=2)


def _print_meaning(out: Console, each: Explained) -> None:
    line, data = each.line, each.line.data.hex(" ").upper()
    if not line.layout or not line.protocol:
        is_transport = (line.note or "").startswith("transfer")
        about = transport_text(int(line.can_id, 16), line.data) if is_transport else note_text(line.note)
        lacking = say(
            "Paste all frames of the transfer to see its message.", "粘贴该次传输的全部帧，才能看到报文内容。"
        )
        _print(out, f"{line.can_id}: {about}", [data], None, [lacking] * is_transport)
        return
    message = line.layout.message
    facts = [joined([str(cite(EDITIONS[line.protocol], message.clause)), f"ID {line.can_id}"]), data]
    table = signals_table(signal_rows(line.layout, line.signals or {}, line.data))
    _print(out, reference.message_title(message, line.sender), facts, table, each.remarks)


def _look_up(out: Console, item: Pasted, protocol: str | None, as_json: bool) -> None:
    if rule := RULES.get(item.name or ""):
        if as_json:
            print(json.dumps(reference.rule_json(rule)))
        else:
            _print(out, f"{rule.id}: {rule.title}", [], None, reference.rule_notes(rule))
        return
    if not (routes := routes_of(item, protocol)):
        name = item.name or f"{item.can_id:08X}"
        raise error_at(
            name, "no message with a known id; paste its bytes too", "不是已知 ID 的报文；请连同数据一起粘贴"
        )
    family, message, sender = routes[0]
    edition = EDITIONS[protocol] if protocol and message.code in EDITIONS[protocol].by_code else family.latest
    message = edition.by_code[message.code]
    if as_json:
        print(json.dumps(reference.message_json(family, edition, message, sender)))
        return
    facts = [reference.message_facts(family, edition, message, sender)]
    table, notes = (
        reference.signals_reference(edition, message.code),
        reference.message_notes(family, edition, message.code),
    )
    _print(out, reference.message_title(message, message.sender), facts, table, notes)


def explain(words: tuple[str, ...], as_json: bool, protocol: str | None) -> int:
    text = whole_text(sys.stdin.buffer.read(_MOST_TEXT_BYTES)) if words == ("-",) else " ".join(words)
    if not (items := pasted_in(text)):
        close = get_close_matches(text.strip().lower(), RULES, 1, 0.8)
        hint = (
            say(f"Did you mean {close[0]}?", f"是指 {close[0]} 吗？")
            if close
            else say("`sniffer explain --help` has examples.", "示例见 `sniffer explain --help`。")
        )
        raise SnifferError(
            say("found no frame, message or rule in that text. ", "其中没有找到帧、报文或规则。") + hint
        )
    each: Sequence[Explained | Pasted] = explained(items, protocol) if items[0].data else items
    out = terminal.console()
    with terminal.until_pipe_closes():
        for place, item in enumerate(each):
            if place and not as_json:
                out.print()
            if isinstance(item, Pasted):
                _look_up(out, item, protocol, as_json)
            elif as_json:
                print(json.dumps(line_record(item.line, None)))
            else:
                _print_meaning(out, item)
    return 0
