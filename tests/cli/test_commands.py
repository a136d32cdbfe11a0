import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from sniffer.cli import options
from sniffer.protocols import EDITIONS
from tests.charges import Charge
from tests.conftest import ROOT, SAMPLES
from tests.logs import Log

GOOD, BROKEN = SAMPLES / "good.asc", SAMPLES / "ccs_timeout.asc"
COMMAND = [sys.executable, "-m", "sniffer"]


def test_decode_json_has_the_promised_keys(sniffer, tmp_path):
    path = Log().send(0, "CRO", "AA").send(18, "BCL", "A510580E02").write(tmp_path / "a.log")
    (line,) = sniffer("decode", path, "--json", "--message", "bcl, CCS").out.splitlines()
    assert json.loads(line) == {
        "frame": 2,
        "time_s": 18.0,
        "session": 1,
        "protocol": "gbt27930-2015",
        "message": "BCL",
        "sender": "bms",
        "id": "181056F4",
        "data": "A510580E02",
        "channel": "can0",
        "signals": {"voltage_demand": 426.1, "current_demand": -32.8, "mode": "constant_current"},
    }


def test_decode_text(sniffer, tmp_path):
    log = Log().send(0, "BCL", "A510580E02").send(1, "CST", "0400F0F0").frame(2, 0x70F4B5, "0102")
    path = log.send(3, "BCS", "00" * 9, answered=False).write(tmp_path / "a.log", 0)
    assert [line.split(None, 4)[4] for line in sniffer("decode", path, "--lang", "en").out.splitlines()] == [
        "bms     BCL  voltage_demand=426.1V current_demand=-32.8A mode=constant_current",
        "charger CST  manual_stop=yes",
        "-       ?    01 02 (unknown)",
        "bms     ?    10 09 00 02 FF 00 11 00 (transfer_cut_off)",
    ]
    assert "电压需求=426.1V" in sniffer("decode", path, "--lang", "zh").out


def test_check_json_has_the_promised_keys(sniffer):
    (capture,) = json.loads(sniffer("check", BROKEN, "--json").out)["captures"]
    assert list(capture) == [
        "source",
        "format",
        "frames",
        "skipped_lines",
        "other_lines",
        "layout",
        "findings",
        "sessions",
    ]
    promised = "session channel protocol start_s end_s outcome stopped_by blame retries summary vin"
    assert {*promised.split(), "soc_start", "soc_end", "energy_kwh", "findings"} <= capture["sessions"][
        0
    ].keys()
    promised = "rule severity party message time_s count frames text clause expected measured caused_by"
    assert list(capture["sessions"][0]["findings"][0]) == promised.split()


def test_check_text_puts_the_verdict_first_and_evidence_under_errors(sniffer):
    lines = sniffer("check", BROKEN).out.splitlines()
    assert lines[2] == "Charge 1: FAILED, blame: charger"
    text = " ".join(" ".join(lines).split())
    order = [
        "The charger stopped sending CCS at 17.9 s and never sent CST; the vehicle reported the timeout "
        "after 1.01 s",
        "Suggestion: check the charger's controller",
        "charger CCS voltage=",
        "bms BEM ccs_timeout=yes",
        "handling c",
        "error timeout.ccs (charger):",
        "GB/T 27930-2015 clause 10.3.3 then transport.no_cts",
    ]
    assert re.search(".*".join(map(re.escape, order)), text), text


def test_exit_codes(sniffer, tmp_path):
    slow = Charge(periods={"CCS": 0.07}).write(tmp_path / "slow.log")
    assert sniffer("check", GOOD, "--fail-on", "warning").code == 0
    assert sniffer("check", slow).code == 0
    assert sniffer("check", slow, "--fail-on", "warning").code == 1
    assert sniffer("check", GOOD, BROKEN).code == 1
    assert sniffer("decode", BROKEN).code == sniffer("export", BROKEN, "-o", tmp_path / "trace").code == 0


def test_a_bad_input_does_not_stop_the_others(sniffer, tmp_path):
    result = sniffer("check", tmp_path / "gone.asc", BROKEN, "--json")
    missing, broken = json.loads(result.out)["captures"]
    assert (result.code, list(missing), broken["sessions"][0]["outcome"]) == (
        2,
        ["source", "error"],
        "failed",
    )


@pytest.mark.parametrize("command", ["check", "decode", "export"])
@pytest.mark.parametrize("content", [None, b"", b"%PDF-1.7\n\x00\xff", b"LOGG", "folder"])
def test_a_missing_empty_or_foreign_file_gets_one_line(sniffer, tmp_path, command, content):
    path = tmp_path / "input.asc"
    if content == "folder":
        path.mkdir()
    elif content is not None:
        path.write_bytes(content)
    result = sniffer(command, path, *(["-o", tmp_path / "trace"] if command == "export" else []))
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert result.err.startswith(f"sniffer: {path}: ")
    assert not (tmp_path / "trace").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["decode", GOOD, "--message", "BCX"], "unknown message 'BCX'"),
        (["check", GOOD, "--timezone", "Mars/Olympus"], "unknown time zone"),
        (["export", GOOD, "-o", GOOD], "is a file"),
        (["simulate", "-o", GOOD], "exists already"),
        (["simulate", "-o", "a.csv"], "must end in"),
        (["dbc", "-o", "dbcs", "--lang", "zh", "--encoding", "ascii"], "无法"),
    ],
)
def test_a_bad_option_gets_one_line(sniffer, monkeypatch, tmp_path, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = sniffer(*arguments)
    assert (result.code, result.err.count("\n"), cause in result.err, list(tmp_path.iterdir())) == (
        2,
        1,
        True,
        [],
    )


@pytest.mark.parametrize("command", ["check", "decode"])
def test_text_from_a_file_stays_text(sniffer, tmp_path, command):
    log = Charge(data={"BRM": "010100" + "FF" * 21 + b"[/bold]:smile:{0}".hex() + "FF" * 8}).write(
        tmp_path / "[red].log"
    )
    log.write_text(log.read_text().replace("can0", "\x1b[2J"))
    out = sniffer(command, log).out
    assert ("[/bold]:smile:{0}" in out, "\\x1b[2J" in out, "\x1b" in out) == (True, True, False)


def test_rules_lists_every_group(sniffer):
    rules = [rule["rule"] for rule in json.loads(sniffer("rules", "--json").out)["rules"]]
    groups = {"timeout", "period", "sequence", "format", "transport", "value", "fault", "capture"}
    assert {rule.split(".")[0] for rule in rules} == groups
    assert [line.split()[0] for line in sniffer("rules").out.splitlines()[1:]] == rules


def test_the_protocol_option_offers_every_edition():
    assert sorted(EDITIONS) == options.PROTOCOLS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code"), [(["decode", GOOD], 0), (["check", GOOD], 0), (["check", BROKEN, "--json"], 1)]
)
def test_a_closed_pipe_is_no_error(arguments, code):
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=ROOT
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", code)


def test_output_is_utf8_whatever_the_console(tmp_path):
    path = shutil.copy(GOOD, tmp_path / "充电.asc")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "充电.asc".encode() in subprocess.check_output(
        [*COMMAND, "check", path], env=environment, cwd=ROOT
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy"),
        (["check", GOOD], "pandas"),
        (["decode", GOOD], "pandas"),
        (["export", GOOD, "-o", "trace"], "pandas"),
    ],
)
@pytest.mark.skipif(bool(find_spec("asammdf")), reason="python-can imports asammdf, and with it pandas")
def test_plain_commands_leave_heavy_libraries_alone(tmp_path, arguments, unwanted):
    code = "import sys; from sniffer.cli.main import run; "
    code += f"sys.exit(run(sys.argv[1:]) or {unwanted!r} in sys.modules)"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    assert (
        subprocess.run(
            [sys.executable, "-c", code, *arguments], cwd=tmp_path, env=environment, capture_output=True
        ).returncode
        == 0
    )
