"""`sniffer summary`, `check --brief`, and the causes in words."""

import json
import shutil

import pytest

from tests.charges import DATA, Charge, reporting
from tests.conftest import ROOT

DAY_S, START_S = 86_400, 1_620_360_000
BROKEN = reporting(Charge(seconds=4).silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC")
# The charger stops with "voltage abnormal" while it precharges.
PRECHARGE = Charge(CROAA=9).until(4).repeat("CST", "10 00 F0 F4", 4.01, 4.2, 0.01)
OTHER_CAR = Charge(seconds=2, data={"BRM": DATA["BRM"].replace("54455354", b"CATL".hex(), 1)})
ZONE = "--timezone", "+08:00"


@pytest.fixture
def station(tmp_path):
    logs = {
        "east/a": (0, Charge(seconds=2)),
        "east/b": (0, BROKEN),
        "west/c": (1, PRECHARGE),
        "west/d": (1, OTHER_CAR),
        "west/e": (1, Charge().until(4)),
    }
    for name, (day, log) in logs.items():
        (path := tmp_path / "station" / f"{name}.log").parent.mkdir(parents=True, exist_ok=True)
        log.write(path, START_S + day * DAY_S + ord(name[-1]) * 100)
    return tmp_path / "station"


def groups(sniffer, path, by, *options):
    result = sniffer("summary", path, "--by", by, "--json", *options)
    assert result.code == 0, result.err
    return {group.pop("key"): group for group in json.loads(result.out)["groups"]}


def test_outcomes_by_day_with_partial_charges_marked(sniffer, station):
    keys = "charges", "completed", "failed", "incomplete", "partial", "failed_percent", "is_energy_partial"
    assert {
        day: [group[key] for key in keys] for day, group in groups(sniffer, station, "day", *ZONE).items()
    } == {
        "2021-05-07": [2, 1, 1, 0, 0, 50, False],
        "2021-05-08": [3, 1, 1, 1, 1, 50, True],
    }
    assert "1 of them only in part" in (out := sniffer("summary", station).out) and "too low" in out


def test_causes_are_in_words_in_both_languages(sniffer, station):
    assert set(groups(sniffer, station, "cause")) == {
        None,
        "voltage abnormal in precharge",
        "the charger stopped sending CCS while charging",
    }
    assert "预充时：电压异常" in sniffer("summary", station, "--lang", "zh").out


@pytest.mark.slow
@pytest.mark.parametrize("by", ["day", "folder", "channel", "charger", "maker", "vin", "cause"])
def test_a_trace_answers_from_its_tables_as_its_logs_do(sniffer, station, tmp_path, by):
    sniffer("export", station, "-o", trace := tmp_path / "trace", *ZONE)
    for path in (trace / "frames").iterdir():
        path.write_bytes(b"")
    expected = groups(sniffer, station, by, *ZONE, "--lang", "zh")
    assert groups(sniffer, trace, by, "--lang", "zh") == expected
    assert sum(group["charges"] for group in expected.values()) == 5
    assert by != "maker" or set(expected) == {"TEST", "CATL"}


def test_captures_without_sound_rows_are_analysed(sniffer, station, tmp_path):
    sniffer("export", station, "-o", trace := tmp_path / "trace")
    min((trace / "sessions").iterdir()).write_bytes(b"")
    assert groups(sniffer, trace, "cause") == groups(sniffer, station, "cause")


def test_an_older_trace_counts_the_same_before_and_after_something_was_added(sniffer, station, tmp_path):
    trace = shutil.copytree(ROOT / "tests/trace/format_2", tmp_path / "trace")
    before = groups(sniffer, trace, "maker")
    assert sum(group["charges"] for group in before.values()) == 3
    sniffer("export", station / "west/d.log", "-o", trace)
    after = groups(sniffer, trace, "maker")
    assert after.pop("CATL")["charges"] == 1 and after == before


def test_brief_gives_one_line_for_each_charge(sniffer, station):
    result = sniffer("check", station, "--brief", *ZONE)
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.code, len(lines)) == (1, 5)
    assert "c.log #1 2021-05-08 14:45:00 FAILED" in lines[2] and "voltage abnormal in precharge" in lines[2]
    assert lines[4].endswith("partial: no end")


def test_the_report_of_many_logs_opens_with_the_causes_and_a_trend(sniffer, station, tmp_path):
    (station / "empty.log").touch()
    sniffer("report", station, "-o", page := tmp_path / "a.html", *ZONE)
    text = page.read_text("utf-8")
    places = [
        text.index(part)
        for part in ("voltage abnormal in precharge", "Trend", "1 of 3 failed", "battery maker", "<article")
    ]
    assert places == sorted(places) and "empty.log" in text and "station" not in text
