"""Finds English that leaks into what a Chinese user reads."""

import ast
import re

import openpyxl
import pytest

from sniffer.cli.main import commands
from tests.charges import Charge
from tests.conftest import ROOT, SAMPLES, shared

BROKEN = SAMPLES / "ccs_timeout.asc"
# Two words in a row. Names, options, units and ids stand alone, or hold a dot or a dash.
PROSE = re.compile(r"(?<![\w./\\=-])[A-Za-z][a-z]+[,:;]? [a-z]{2,}(?![\w./\\=-])", re.ASCII)
TO_TYPE = re.compile(r"`[^`]*`|sniffer:? [a-z]+[ -~]*|--?[a-z-]+[ =][!-~]+|\[[a-z|]+\]")
# A library's own reason follows the Chinese one.
QUOTED = re.compile("（[ -~]+）$")
# What is said only to a Python programmer.
IN_ENGLISH = ("__init__.py", "api")


def leaks(text):
    return [line for line in text.splitlines() if PROSE.search(TO_TYPE.sub("", QUOTED.sub("", line)))]


def test_the_search_finds_english(sniffer):
    assert len(leaks(sniffer("check", BROKEN, "-v").out)) > 5


@pytest.mark.parametrize("command", ["", *commands.commands])
def test_help(sniffer, command):
    result = sniffer(*command.split(), "--help", "--lang", "zh")
    assert (result.code, leaks(result.out), "default" in result.out) == (0, [], False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "check LOG -v --timing --conformance", "check LOG --expect completed", "decode LOG --to 4",
        "compare LOG GOOD", "summary LOG GOOD", "rules", "explain BST", "explain timeout.ccs",
        "explain 101956F4 00 00 04 00", "export LOG -o out", "report LOG -o page.html", "simulate -o new.asc",
        "dbc -o out", "check table.csv -v", "check table.csv --columns id=9", "check table.csv --columns x",
        "chekc", "check", "check LOG --nope", "check LOG --timezone Mars", "check LOG --protocol x",
        "check LOG --config table.csv", "check LOG --dbc table.csv", "check LOG --silence x", "check no.asc",
        "check empty.txt", "check prose.txt", "check cut.blf", "check cut.zip", "check cut.xlsx",
        "decode LOG --charge 9", "export LOG", "export LOG -o table.csv", "export LOG -o out --format x",
        "export LOG -o out -j x", "explain nothing", "view LOG", "live --max-disk x", "live --follow cut.blf",
        "simulate -o new.asc --fault x",
    ],
)  # fmt: skip
def test_results_and_errors(sniffer, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    rows = (f"{0.25 * n:.2f},1826F456,3,01 01 00\n" for n in range(9))
    files = {
        "table.csv": f"时间,帧ID,长度,数据\n{''.join(rows)}".encode(),
        "empty.txt": b"",
        "prose.txt": "这不是日志。".encode(),
        "cut.blf": (SAMPLES / "good.blf").read_bytes()[:200],
        "cut.zip": b"PK\3\4\0",
        "cut.xlsx": b"PK\3\4\0",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    words = [{"LOG": BROKEN, "GOOD": SAMPLES / "good.asc"}.get(word, word) for word in line.split()]
    _, out, err = sniffer(*words, "--lang", "zh")
    assert re.search("[一-龥]", out + err)
    assert leaks(out + err) == []


@pytest.mark.slow
def test_other_peoples_files(sniffer):
    _, out, err = sniffer("check", shared("captures"), shared("cases"), "-v", "--lang", "zh")
    # A skipped line is quoted as it is.
    assert leaks(re.sub(r"'.*'|\".*\"|“.*”", "", out + err)) == []


def test_a_workbook_has_chinese_headers_and_words(sniffer, tmp_path):
    log = Charge(seconds=4).silenced("CCS", 1).write(tmp_path / "a.log")
    sniffer("export", log, "--format", "xlsx", "-o", tmp_path, "--lang", "zh")
    book = openpyxl.load_workbook(next(tmp_path.glob("*.xlsx")))
    headers = {cell.value.split(" [")[0] for sheet in book for cell in sheet[1]}
    assert len(headers) > 100
    assert sorted(header for header in headers if re.search("[a-z]{4}", header.replace("sniffer", ""))) == []
    cells = {str(cell) for sheet in book for row in sheet.values for cell in row}
    # The flags of a transfer are ids, as in a trace.
    assert leaks("\n".join(cells - {"answered acknowledged"})) == []


def test_no_error_is_raised_in_english_alone():
    """This reaches the errors that no test above provokes, such as those of each adapter."""

    def english(node):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("say", "Words", "error_at"):
            return []
        if isinstance(node, ast.Constant):
            return leaks(node.value) if isinstance(node.value, str) else []
        return [text for child in ast.iter_child_nodes(node) for text in english(child)]

    shown = re.compile(
        r"SnifferError|error_at|Can\w+Error|UsageError|BadParameter|remark$|notify$|not_silent$"
    )
    calls = [
        node
        for path in (ROOT / "sniffer").rglob("*.py")
        if path.relative_to(ROOT / "sniffer").parts[0] not in IN_ENGLISH
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and shown.search(ast.unparse(node.func))
    ]
    assert len(calls) > 150
    assert [text for call in calls for text in english(call)] == []
