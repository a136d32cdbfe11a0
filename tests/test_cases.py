"""Small inputs that an earlier release got wrong, with their right results. They are read in place."""

import csv
import json

import pytest

from tests.capture.reading import Read
from tests.conftest import ROOT, shared

INDEX = ROOT.parent / "shared/cases/INDEX.tsv"
ROWS = list(csv.DictReader(INDEX.read_text("utf-8").splitlines(), delimiter="\t")) if INDEX.exists() else []


def is_accusation(finding, session):
    return finding["party"] and finding["severity"] != "info" and finding["rule"] != session["cause"]


@pytest.mark.parametrize("row", ROWS or [{"file": "INDEX.tsv"}], ids=lambda row: row["file"])
def test_a_case_gives_what_its_row_says(sniffer, row):
    path = shared(f"cases/{row['file']}")
    (capture,) = json.loads(sniffer("check", path, "--json").out)["captures"]
    sessions = capture["sessions"]
    first = sessions[0] if sessions else {"findings": []}
    findings = [finding for session in sessions for finding in session["findings"]]
    checks = {
        "frames": lambda count: capture["frames"] == int(count),
        "charges": lambda count: len(sessions) == int(count),
        "outcome": lambda outcomes: first["outcome"] in outcomes.split("|"),
        "blame": lambda blames: (first["blame"] or "none") in blames.split("|"),
        "end_s": lambda seconds: first["end_s"] == pytest.approx(float(seconds), abs=0.02),
        "charging_s": lambda seconds: first["charging_s"] == pytest.approx(float(seconds), abs=0.02),
        "clean": lambda _: not any(is_accusation(finding, first) for finding in findings),
        "channels": lambda count: len(set(Read(path).channels)) == int(count),
        "first_frame": lambda text: f"{Read(path).ids[0]:08X}#{Read(path).data[0]}" == text,
        "partial": lambda part: first["partial"] == part,
        "says": lambda words: words in first["summary"],
        "no_rule": lambda rules: not {finding["rule"] for finding in findings} & set(rules.split()),
        "finds": lambda what: what in {f"{f['rule'].partition('.')[0]} {f['party']}" for f in findings},
    }
    assert [key for key, holds in checks.items() if row[key] and not holds(row[key])] == [], capture
