"""`report` and `compare`."""

import hashlib
import re
import shutil
import subprocess

import pytest

from sniffer.cli import report
from tests.charges import DATA, Charge
from tests.conftest import SAMPLES
from tests.protocols.legacy_charges import SZDB, charge
from tests.protocols.test_v2 import WHOLE

VIN = b"LTESTVEHICLE00001"
BROKEN = SAMPLES / "ccs_timeout.asc"


def with_vin(text):
    return Charge(
        seconds=1, data={"BRM": DATA["BRM"].replace(VIN.hex(), text.encode().ljust(17, b"0").hex())}
    )


def page_of(sniffer, tmp_path, *arguments, code=0):
    result = sniffer("report", *arguments, "-o", tmp_path / "report.html")
    assert result.code == code, result.err
    return (tmp_path / "report.html").read_text("utf-8")


def words(text):
    return " ".join(re.sub(r"<style>.*?</style>|<[^>]*>", " ", text, flags=re.S).split())


def test_the_verdict_comes_first_and_then_its_proof(sniffer, tmp_path):
    page = page_of(sniffer, tmp_path, BROKEN)
    parts = (
        "FAILED, blame: "
        "charger", "Phases", "► 898 17.910 s 08:00:17.910 CCS, last", "► 927",
        "Charging current, A", "Parameters",
        "timeout.ccs (charger)", "clause 10.3.3", "1812F456", "GB/T 34658", "no certification",
        hashlib.sha256(BROKEN.read_bytes()).hexdigest(),
    )  # fmt: skip
    assert re.search(".*".join(map(re.escape, parts)), words(page))
    assert page.count("<img") == 4


def test_several_logs_begin_with_a_table_and_show_failures_first(sniffer, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_IN_FULL", 1)
    logs = SAMPLES / "good.asc", BROKEN, tmp_path / "missing.asc"
    page = page_of(sniffer, tmp_path, *logs, "--lang", "zh", code=2)
    assert re.search(
        "结果与原因.* 失败 充电机 充电时：充电机停止发送 CCS .timeout.ccs.*各次充电.*missing.asc", words(page)
    )
    assert re.findall('<article id="(.*?)"', page) == re.findall('href="#(.*?)"', page) == ["charge-1-1"]


@pytest.mark.parametrize(
    "log",
    [WHOLE, charge(SZDB), Charge(seconds=1).retimed(lambda _: 0), Charge().until(0.3), Charge().until(0.01)],
)
def test_any_protocol_no_time_and_hardly_a_charge(sniffer, tmp_path, log):
    page = page_of(sniffer, tmp_path, log.write(tmp_path / "a.log"))
    assert all(session["summary"].split(".")[0] in words(page) for session in log.check()["sessions"])
    assert "SHA-256" in page


def test_a_log_is_never_written_over(sniffer, tmp_path):
    log = Charge().write(tmp_path / "a.log")
    assert sniffer("report", BROKEN, "-o", log).code == 2 and log.read_text().startswith("(")


def test_a_browser_loads_it_with_no_error_no_request_and_no_script(sniffer, tmp_path):
    page = page_of(sniffer, tmp_path, with_vin("<script>a()//").write(tmp_path / "a&lt;.log"))
    assert "<script" not in page and "&lt;script&gt;a()//" in page and "a&amp;lt;.log" in page
    # Under this policy, any request is refused with an error on the console.
    assert "default-src 'none'; style-src 'unsafe-inline'; img-src data:" in page
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium")

    def console(path):
        flags = (
            "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
        )
        flags += " --disable-background-networking --disable-component-update --enable-logging=stderr"
        command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
        assert "VIN &lt;script&gt;" in done.stdout
        return [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    assert not console(tmp_path / "report.html")
    (tmp_path / "asking.html").write_text(page.replace("<h1>", '<img src="other.png"><h1>'), "utf-8")
    assert console(tmp_path / "asking.html")


def compared(sniffer, tmp_path, good, bad, *options):
    result = sniffer("compare", good.write(tmp_path / "good.log"), bad.write(tmp_path / "bad.log"), *options)
    assert result.code == 0, result.err
    return " ".join(result.out.split())


def test_compare_finds_the_parting_and_the_parameter(sniffer, tmp_path):
    bad = Charge(data={"CML": "B8 0B 7C 01 DC 05 A0 0F"}, BROAA=70).until(20)
    text = compared(sniffer, tmp_path, Charge(), bad)
    assert re.search(r"Both get to bms BRO ready=not_ready \(.*?\) Only the good bms BRO ready=ready", text)
    assert re.search(r"CML [a-z ]+ 950.0 V 300.0 V", text)
    assert "value.no_overlap" in text and "BCP" not in text.split("Parameters")[1].split("Time in")[0]


def test_compare_shows_periods(sniffer, tmp_path):
    assert "CCS 50 ms 200 ms" in compared(sniffer, tmp_path, Charge(), Charge(periods={"CCS": 0.2}))


@pytest.mark.parametrize("other", [Charge(BCL=0.1), Charge().since(3), Charge(2011, data=DATA).since(3)])
def test_order_within_a_phase_and_a_late_start_are_no_parting(sniffer, tmp_path, other):
    assert "same messages and states" in compared(sniffer, tmp_path, Charge(), other)


def test_compare_picks_charges_of_one_log(sniffer, tmp_path):
    log = Charge().until(4) + Charge().retimed(lambda time_s: time_s + 300)
    assert re.search("Good: .*Charge 2, COMPLETED.*Bad: .*Charge 1", compared(sniffer, tmp_path, log, log))
    result = sniffer("compare", tmp_path / "good.log", tmp_path / "bad.log", "--bad-charge", 3)
    assert result.code == 2 and "has no charge 3; the last is 2" in result.err


def test_a_message_that_one_lacks_gives_no_list_of_its_parameters(sniffer, tmp_path):
    assert "Parameters that differ None." in compared(sniffer, tmp_path, Charge(), Charge().until(1.11))


def test_compare_says_that_a_log_lacks_the_start(sniffer, tmp_path):
    text = compared(sniffer, tmp_path, Charge(), Charge().since(3))
    assert "The bad begins at" in text and "The good begins at" not in text
