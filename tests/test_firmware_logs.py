"""Other people's firmware under injected faults, read in place. The right verdicts are model-labelled."""

import csv

import pytest

from sniffer.analysis.analyzer import Analyzer
from sniffer.logs import open_log
from sniffer.wording.records import CaptureRecord
from tests.conftest import shared

pytestmark = pytest.mark.slow


def judged(path):
    analyzer = Analyzer(open_log(path)[0])
    for _ in analyzer.read():
        pass
    return CaptureRecord(analyzer)


def grade(row, capture):
    """Wrong is a false outcome, blame or accusation. Open says less than the log shows."""
    first, blames = capture.sessions[0], row["blame"].split("|")
    accused = {finding.party for finding in capture.all_findings if finding.severity == "error"}
    later = {session.blame for session in capture.sessions[1:]} - {None, *blames}
    if row["no_error_against"] in accused or later or first.blame not in (None, *blames):
        return "wrong"
    if first.outcome not in row["outcome"].split("|"):
        return "open" if first.outcome == "incomplete" else "wrong"
    return "right" if (first.blame or "none") in blames else "open"


@pytest.mark.parametrize("half", [0, 1])
def test_no_verdict_is_wrong_and_hardly_any_is_open(half):
    index = shared("firmware-logs/INDEX.tsv")
    with index.open(encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))[half::2]
    grades = {row["file"]: grade(row, judged(index.parent / row["file"])) for row in rows}
    assert [name for name, found in grades.items() if found == "wrong"] == []
    assert list(grades.values()).count("open") <= 0.02 * len(rows) and len(rows) > 100


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("bms_hang_end__rose_xfb", "the vehicle owed BST after the stop"),
        ("latch__sk_pride", "trouble code"),
        ("x_k5drop__yy_ruin", "as with an open contactor"),
        ("charger_deaf_rdy__sk_pride", "owed CRO, but went on with CML"),
        ("k5_open__sk_pride", "closes its charging contactors"),
        ("prech__sk_ruin", "precharge"),
    ],
)
def test_the_verdict_says_what_the_frames_show(name, says):
    summary = judged(shared(f"firmware-logs/{name}.log.gz")).sessions[0].summary
    assert says in summary and "No fault" not in summary


@pytest.mark.parametrize(
    ("name", "listed", "unlisted"),
    [
        ("no_tpack__yy_ruin", ("transport.no_ack", "charger"), ("transport.aborted", "charger")),
        ("no_tpcts__sk_pride", ("transport.no_cts", "charger"), ("capture.missed", None)),
        ("good_cvend__sk_ruin", ("period.bcs", "bms"), ("timeout.bcs", "bms")),
    ],
)
def test_transport_faults_are_held_against_the_right_side(name, listed, unlisted):
    findings = {(f.rule, f.party) for f in judged(shared(f"firmware-logs/{name}.log.gz")).all_findings}
    assert listed in findings and unlisted not in findings
