"""When it happened, the timing of a charge, and a part of a log."""

import json

import openpyxl
import pandas as pd
import pytest

from sniffer import analyze
from sniffer.analysis.options import AnalysisOptions
from tests.charges import Charge, reporting
from tests.conftest import shared
from tests.logs import one

# 2021-05-07 23:59:00 in China.
START_S = 1_620_403_140
BROKEN = reporting(Charge(seconds=4).silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC")
TWO = Charge(seconds=2) + BROKEN.retimed(lambda time_s: time_s + 100)
CHINA = "--timezone", "+08:00"


@pytest.fixture
def dated(tmp_path):
    return TWO.write(tmp_path / "dated.log", START_S)


def sessions(sniffer, *arguments):
    return json.loads(sniffer("check", *arguments, "--json").out)["captures"][0]["sessions"]


def test_a_dated_log_shows_its_wall_clock_in_the_users_zone(sniffer, dated):
    first, second = sessions(sniffer, dated, *CHINA)
    assert (first["start_time"], second["start_time"]) == (
        "2021-05-07T23:59:00.000+08:00",
        "2021-05-08T00:00:40.000+08:00",
    )
    out = sniffer("check", dated, *CHINA).out
    assert "2021-05-08 00:00:40 to 00:00:4" in out and "+08:00" in out and "00:00:44.100  104.100 s" in out
    assert sniffer("decode", dated, *CHINA).out.split()[:4] == ["1", "2021-05-07", "23:59:00.000", "0.000000"]


def test_without_a_date_the_chargers_clock_is_given_as_that_and_never_1970(sniffer, tmp_path):
    log = Charge().send(1.5, "CTS", "36 24 08 16 05 15 20").write(tmp_path / "a.log", 0)
    (session,) = sessions(sniffer, log)
    assert (session["start_time"], session["end_time"], session["charger_time"]) == (
        None,
        None,
        "2015-05-16T08:24:34",
    )
    assert "~2015-05-16 08:24:34 to 08:24:44 by the charger's clock" in sniffer("check", log).out
    assert "by the charger's clock" in sniffer("decode", log).err
    plain = Charge().write(tmp_path / "b.log", 0)
    assert "1970" not in "".join(sniffer("check", plain, "-v")[1:] + sniffer("check", plain, "--brief")[1:])


@pytest.mark.parametrize(
    ("name", "when"),
    [
        ("v11_ring_after_gap.csv", "2021-05-07 15:09:19 to 15:10:11"),
        ("v11_600_amps.csv", "12:50:36 to 12:57:05"),
    ],
)
def test_real_logs_show_the_times_that_they_are_stamped_with(sniffer, tmp_path, name, when):
    sniffer("export", shared(f"captures/{name}"), "-o", tmp_path)
    assert when in sniffer("check", shared(f"captures/{name}")).out and when in sniffer("check", tmp_path).out


def timing_of(log):
    timing = log.check(AnalysisOptions(with_timing=True))["sessions"][0]["timing"]
    return (
        {each["message"]: each for each in timing["periods"]},
        {each["timer"]: each for each in timing["waits"]},
        timing,
    )


def test_periods_waits_and_load_are_those_that_the_log_was_built_with():
    charge = Charge(BRM=2, periods={"BCL": 0.06})
    log = charge.without(lambda time_s, can_id, *_: can_id == 0x1812F456 and 5 < time_s < 5.1)
    periods, waits, timing = timing_of(log)
    figures = ("nominal_ms", "min_ms", "max_ms", "outside")
    assert [periods["CCS"][key] for key in figures] == [50, 50, 150, 1]
    assert [periods["BCL"][key] for key in figures] == [50, 60, 60, periods["BCL"]["count"] - 1]
    assert [waits["C1"][key] for key in ("message", "party", "limit_s", "came")] == ["BRM", "bms", 5, True]
    assert waits["C1"]["waited_s"] == pytest.approx(2, abs=0.03)
    # An extended frame has 67 bits besides its data.
    bits, length_s = sum(67 + 8 * len(row[2]) for row in log.rows), log.ordered()[-1][0]
    assert timing["bus_load_percent"] == pytest.approx(100 * bits / length_s / 250_000, abs=0.06)
    assert "timing" not in log.session()


def test_coarse_stamps_give_the_mean_and_no_extremes():
    periods, _, timing = timing_of(Charge(periods={"CCS": 0.051}).retimed(lambda time_s: round(time_s, 1)))
    assert periods["CCS"]["mean_ms"] == pytest.approx(51, abs=0.7) and timing["resolution_ms"] == 100
    assert [periods["CCS"][key] for key in ("min_ms", "max_ms", "outside")] == [None] * 3


def test_a_wrong_period_under_coarse_stamps_is_quoted_by_its_mean():
    log = Charge(seconds=30, periods={"BSM": 0.43}).retimed(lambda time_s: round(time_s, 1))
    assert float(one(log.session(), "period.bsm")["measured"].split()[0]) == pytest.approx(430, abs=2)


def test_a_wait_in_vain_is_marked_and_a_log_without_time_measures_nothing(sniffer, tmp_path):
    log = Charge(BRM=20).until(8)
    assert [timing_of(log)[1]["C1"][key] for key in ("came", "limit_s")] == [False, 5]
    lines = sniffer("check", log.write(tmp_path / "a.log"), "--timing").out.splitlines()
    assert [line.split()[1] for line in lines if line.startswith("!")] == ["BRM"]
    periods, waits, timing = timing_of(Charge().retimed(lambda _: 0))
    assert (periods["BCL"]["mean_ms"], waits["C1"]["waited_s"], timing["bus_load_percent"]) == (None,) * 3


def test_conformance_gives_each_reaction_its_limit_and_names_the_new_edition():
    conformance = BROKEN.check(AnalysisOptions(with_conformance=True))["sessions"][0]["conformance"]
    limits = {case["case"]: case["limit_ms"] for case in conformance["cases"] if case["reaction_ms"]}
    assert (limits["DP.1002"], limits["DP.1003"]) == (30_000, 5000) and 1000 in limits.values()
    assert "GB/T 34658-2025 has replaced" in conformance["note"]


def decoded(sniffer, *arguments):
    return [json.loads(line) for line in sniffer("decode", *arguments, "--json").out.splitlines()]


@pytest.mark.parametrize(
    ("options", "is_wanted"),
    [
        (["--charge", 2], lambda line: line["session"] == 2),
        (["--from", 2, "--to", 101], lambda line: 2 <= line["time_s"] <= 101),
        (["--from", "23:59:02", "--to", "0:00:41"], lambda line: 2 <= line["time_s"] <= 101),
        (["--from", "00:00:41"], lambda line: line["time_s"] >= 101),
        (["--from", "23:50"], lambda line: True),
        (["--charge", 1, "--to", "2021-05-07 23:59:01.5"], lambda line: line["time_s"] <= 1.5),
    ],
)
def test_decode_gives_the_selected_lines_of_the_whole(sniffer, dated, options, is_wanted):
    assert decoded(sniffer, dated, *CHINA, *options) == list(filter(is_wanted, decoded(sniffer, dated))) != []


def test_an_exported_part_has_the_verdict_and_the_numbers_of_the_whole(sniffer, dated, tmp_path):
    trace, whole = tmp_path / "trace", sessions(sniffer, dated)[1]
    assert sniffer("export", dated, "--from", 101, "--to", 102.5, "-o", trace).code == 0
    (row,) = pd.read_parquet(trace / "sessions").itertuples()
    assert (row.session, row.outcome, row.summary) == (2, "failed", whole["summary"])
    assert len(pd.read_parquet(trace / "frames")) == len(TWO.since(101).until(102.5).rows)
    out = sniffer("check", trace).out
    assert "Charge 2: INCOMPLETE" in out and "This is a part of a log" in out and "lacks frames" not in out

    sniffer("export", dated, "--charge", 2, "-o", trace := tmp_path / "charge")
    assert sessions(sniffer, trace) == [whole]
    sniffer("export", dated, "-o", trace)
    assert len(pd.read_parquet(trace / "captures")) == 2


def test_one_charge_as_a_log_and_as_a_report(sniffer, dated, tmp_path):
    sniffer("export", dated, "--charge", 2, "--format", "asc", "-o", tmp_path / "asc")
    (path,) = (tmp_path / "asc").glob("dated-charge2-*.asc")
    assert analyze(path).sessions.cause.tolist() == ["timeout.ccs"]
    sniffer("report", dated, "--charge", 2, "--note", "<b>gun 2</b>", "-o", page := tmp_path / "a.html")
    text = page.read_text("utf-8")
    assert text.count("<article") == 1 and "&lt;b&gt;gun 2" in text and "charging: failed" in text
    assert "dated.log" in text and tmp_path.name not in text and "Bus load" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--charge", 3], "has no charge 3; it has 2"),
        (["--from", 500], "--from 500 selects nothing"),
        (["--to", "12:00"], "has no time of day"),
        (["--from", "noon"], "'noon' is not seconds"),
    ],
)
@pytest.mark.parametrize("command", ["decode", "export", "export --format blf", "report"])
def test_a_part_that_is_not_there_is_refused_and_nothing_is_written(
    sniffer, tmp_path, command, options, cause
):
    output = [] if command == "decode" else ["-o", tmp_path / "out" / "a.html"]
    result = sniffer(*command.split(), TWO.write(tmp_path / "a.log", 0), *options, *output)
    assert (result.code, cause in result.err) == (2, True)
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_file()]


def test_a_workbook_has_the_messages_in_words_and_the_values_on_one_axis(sniffer, dated, tmp_path):
    sniffer("export", dated, "--charge", 1, "--format", "xlsx", *CHINA, "-o", tmp_path / "out")
    book = openpyxl.load_workbook(*(tmp_path / "out").iterdir())
    assert book.sheetnames[:4] == ["sessions", "findings", "messages", "charging"]
    (messages, charging) = (
        [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for rows in (list(book[name].values) for name in ("messages", "charging"))
    )
    assert len(messages) == len(decoded(sniffer, dated, "--charge", 1))
    assert [messages[0][key] for key in ("timestamp", "sender", "message", "name", "text")] == [
        "2021-05-07 23:59:00.000000+08:00", "charger", "CHM", "Charger handshake", "protocol_version=V1.1",
    ]  # fmt: skip
    assert [charging[-1][key] for key in ("voltage_demand [V]", "output_current [A]", "soc [%]")] == [
        426.1,
        100,
        50,
    ]
