"""`sniffer dbc` and `sniffer rules`: the tables of the standard, for other tools and for people."""

import json
from pathlib import Path

from sniffer.analysis.catalog import RULES
from sniffer.cli import terminal
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.protocols import GBT27930


def write_dbcs(folder: Path, protocol: str | None, lang: str, encoding: str) -> int:
    from sniffer.decoding.dbc import dbc_text

    for edition in GBT27930.editions:
        if protocol not in (None, edition.name):
            continue
        path = folder / f"{edition.name}.dbc"
        try:
            content = dbc_text(GBT27930, edition, in_chinese=lang == "zh").encode(encoding)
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
        {"rule": rule.id, "severity": rule.severity.value, "clause": rule.clause, "title": rule.title}
        for rule in RULES.values()
    ]
    table = Table("Rule", "Severity", "Clause", "Finds", box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*(text or "-" for text in row.values()))
    with terminal.until_pipe_closes():
        if as_json:
            print(json.dumps({"rules": rows}, indent=2))
        else:
            terminal.console().print(table)
    return 0
