"""`sniffer dbc` and `sniffer rules`: the tables of the standard, for other tools and for people."""

import json
from pathlib import Path

from sniffer.analysis.criteria import default_toml, load_criteria
from sniffer.analysis.rules import RULES
from sniffer.cli import terminal
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.language import is_chinese, say
from sniffer.protocols import families
from sniffer.wording.terms import clause_text, term


def write_dbcs(folder: Path, protocol: str | None, bind: tuple[str, ...], encoding: str) -> int:
    from sniffer.decoding.dbc import dbc_text

    known = families(load_criteria(bind=bind).bindings)
    for family, edition in ((each, edition) for each in known for edition in each.editions):
        if protocol not in (None, edition.name):
            continue
        path = folder / f"{edition.name}.dbc"
        try:
            content = dbc_text(family, edition, in_chinese=is_chinese()).encode(encoding)
        except (LookupError, UnicodeError):
            raise SnifferError(f"{path}: cannot be written in {encoding!r}; use utf-8 or gbk") from None
        with naming_os_errors(path, "write it"):
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        terminal.remark(f"wrote {path}")
    return 0


def list_rules(as_json: bool) -> int:
    from rich.table import Table

    rows = [
        {
            "rule": rule.id,
            "severity": rule.severity.value,
            "clause": rule.clause or None,
            "title": str(rule.title),
        }
        for rule in RULES.values()
    ]
    table = Table(
        *say("Rule Severity Clause Finds", "规则 级别 条款 检查内容").split(), box=None, pad_edge=False
    )
    table.columns[0].no_wrap = True
    for row in rows:
        rule, severity, clause, title = (text or "-" for text in row.values())
        table.add_row(rule, term(severity), clause_text(clause), title)
    with terminal.until_pipe_closes():
        if as_json:
            print(json.dumps({"rules": rows}, indent=2))
        else:
            terminal.console().print(table)
    return 0


def print_config() -> int:
    with terminal.until_pipe_closes():
        print(default_toml(), end="")
    return 0
