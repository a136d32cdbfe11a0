"""A capture that is followed as it happens."""

from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.sessions import splitter
from sniffer.capture.source import Flaw, Gap
from sniffer.cli.narration import Narrator
from sniffer.watch.monitor import Monitor
from sniffer.watch.replay import Replay
from sniffer.wording.records import CaptureRecord
from tests.charges import DATA, Charge, reporting
from tests.logs import Log
from tests.watch.following import batches, monitor_of, silence

BROKEN = reporting(Charge(seconds=4).silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC")
TWO = BROKEN + Charge(seconds=2).retimed(lambda time_s: time_s + 40)


@settings(max_examples=8)
@given(st.lists(st.integers(1, len(TWO.rows)), max_size=8))
def test_at_every_moment_the_verdict_is_that_of_a_file_that_ends_there(cuts):
    monitor, seen = monitor_of(TWO), 0
    for batch in batches(TWO, cuts):
        seen += len(batch.frames)
        assert (
            monitor.feed(batch).statuses[-1].record.as_json()
            == Log(TWO.ordered()[:seen]).check()["sessions"][-1]
            or seen == 1
        )
    list(monitor.follow([]))
    assert CaptureRecord(monitor.analyzer).as_json() == TWO.check()


def after_silence(log, seconds):
    monitor = monitor_of(log)
    for batch in batches(log, ()):
        monitor.feed(batch)
    (status,) = monitor.feed(silence(seconds)).statuses
    return status


@pytest.mark.parametrize(
    ("until", "seconds", "overdue"),
    [
        ("BSM", 0.9, []),
        ("BSM", 1.1, ["BCL", "CCS"]),
        ("BSM", 5.1, ["BCL", "BCS", "CCS"]),
        ("BRM", 4.9, []),
        ("BRM", 5.1, ["BRM"]),
        ("CROAA", 59, ["BRO"]),
        ("CROAA", 61, ["BRO", "CRO"]),
        ("CST", 600, []),
    ],
)
def test_timers_run_out_on_a_silent_bus_against_nobody(until, seconds, overdue):
    """The limits are those of clauses 8, 10.2.5, 10.3.1, 10.3.2 and 10.3.3."""
    charge = Charge()
    status = after_silence(charge.until(charge.at[until]), seconds)
    assert sorted(finding.message for finding in status.overdue) == overdue
    assert all(finding.party is None and finding.severity == "error" for finding in status.overdue)


def test_a_timeout_that_the_frames_show_is_not_told_again_by_the_silence():
    status = after_silence(Charge().silenced("CCS", 3).until(5), 2)
    assert [finding.party for finding in status.findings if finding.rule == "timeout.ccs"] == ["charger"]


def test_other_traffic_does_not_hide_a_silence():
    log = Charge().until(4)
    for tenth in range(40, 55):
        log.frame(tenth / 10, 0x0070F4B5, "0000B5")
    assert {finding.rule for finding in after_silence(log, 0).overdue} == {"timeout.bcl", "timeout.ccs"}


def test_dear_rules_run_seldom_but_at_once_when_the_dialogue_changes(monkeypatch):
    log, now_s, looks = Charge(seconds=60), [0.0], []
    real = Analyzer.judge

    def dear(*given):
        looks.append(now_s[0])
        now_s[0] += 0.4
        return real(*given)

    monkeypatch.setattr(Analyzer, "judge", dear)
    monitor = Monitor(log.capture(), timer=lambda: now_s[0])
    for batch in batches(log, range(0, len(log.rows), 12)):
        now_s[0] = batch.frames.time_us[-1] / 1e6
        monitor.feed(batch)
    assert len([at_s for at_s in looks if 5 < at_s < 60]) in (4, 5)
    assert any(log.at["BST"] < at_s < log.at["BST"] + 1 for at_s in looks)


@pytest.mark.parametrize("cuts", [(), range(0, 1000, 7), (300, 301)])
def test_a_dialogue_that_never_ends_is_cut(monkeypatch, cuts):
    monkeypatch.setattr(splitter, "MOST_LOAD", 300)
    log = Log().repeat("CHM", "010100", 0, 1, 0.1) + Log(
        ((n + 0.5) / 990, 0x123, b"", 0, 0) for n in range(990)
    )
    sessions = log.check(cuts=cuts)["sessions"]
    assert [session["first_frame"] for session in sessions] == [1, 301, 601, 901]


@pytest.mark.parametrize("cuts", [(), range(0, 1000, 7), (401, 402, 403)])
def test_a_charge_that_is_cut_says_so_and_accuses_nobody(monkeypatch, cuts):
    monkeypatch.setattr(splitter, "MOST_LOAD", 400)
    sessions = Charge(seconds=12).check(cuts=cuts)["sessions"]
    assert sessions == Charge(seconds=12).check()["sessions"]
    assert [session["outcome"] for session in sessions] == ["incomplete", "incomplete", "completed"]
    assert [[f["rule"] for f in session["findings"]] for session in sessions] == [["capture.cut"]] * 2 + [[]]
    assert "still goes on after" in sessions[0]["summary"]
    assert sessions[0]["last_frame"] < 400, "its transfers count too"


def narrated(log, feed):
    lines = []
    narrator = Narrator(lambda line: lines.append(" ".join(line.split()[4:])))
    for update in monitor_of(log).follow(feed):
        narrator.tell(update)
    return lines


def test_plain_output_tells_each_thing_once_and_in_order():
    lines = [line.split(":")[0].split(".")[0] for line in narrated(TWO, batches(TWO))]
    phases = [f"phase {name}" for name in ("handshake", "recognition", "configuration", "charging")]
    assert lines == [
        *phases,
        "error timeout",
        "phase end",
        "FAILED, blame",
        *phases,
        "phase end",
        "COMPLETED",
    ]


def test_plain_output_takes_a_silence_back_when_both_sides_carry_on():
    charge = Charge()
    log = charge.until(4) + charge.since(6)
    before, after = batches(log, [len(charge.until(4).rows)])
    lines = narrated(log, [before, silence(1.5), silence(1.8), after])
    assert sum(line.startswith("error timeout.ccs") for line in lines) == 1
    assert "the silence has ended, and counts against nobody" in lines
    assert lines[-1].startswith("COMPLETED")


@pytest.mark.parametrize("log", [TWO, TWO.retimed(lambda _: 5), TWO.retimed(lambda time_s: time_s % 40)])
def test_a_replay_ends_with_the_verdicts_of_the_file(log, monkeypatch):
    ticks = count()
    monkeypatch.setattr("sniffer.watch.replay._TICK_S", 0)
    monkeypatch.setattr(
        "sniffer.watch.replay.time", type("Clock", (), {"perf_counter": lambda: next(ticks) / 10})
    )
    updates = list(Replay(5).play(log.capture(cuts=[200], in_order=log is TWO)))
    final = [
        status.record.as_json() for update in updates for status in update.statuses if not status.is_open
    ]
    assert len(updates) > 10 and final == log.check(in_order=log is TWO)["sessions"]


def test_what_an_overrun_took_is_held_against_nobody():
    charge = Charge()
    start_s = charge.at["BROAA"] - 0.001
    log = charge.without(lambda time_s, *_: start_s < time_s < start_s + 0.002).repeat(
        "BRO", "AA", start_s + 0.03, 0, 1
    )
    assert any(finding["party"] for finding in log.session()["findings"])
    (batch,) = batches(log, ())
    gap = Gap(Flaw.OVERRUN, len(log.until(start_s).rows))
    (status,) = monitor_of(log).feed(replace(batch, gaps=[gap])).statuses
    assert status.findings and not any(finding.party for finding in status.findings)


def test_no_timer_runs_across_the_loss_of_the_adapter():
    log = Charge().until(4)
    monitor, (batch,) = monitor_of(log), batches(log, ())
    monitor.feed(replace(batch, gaps=[Gap(Flaw.DISCONNECTED, len(log.rows))]))
    (status,) = monitor.feed(silence(10)).statuses
    assert (status.overdue, status.is_unheard) == ([], True)


def test_a_frame_that_nobody_acknowledges_is_no_wrong_period():
    assert Log().repeat("CHM", "010100", 0, 1, 1 / 1800).session()["findings"] == []


def test_plain_output_keeps_quiet_about_a_warning_that_the_next_frames_take_back():
    log = Charge(CCS=0.6).repeat("BSM", DATA["BSM"], 1.35, 1.9, 0.25)
    lines = narrated(log, batches(log, range(0, len(log.rows), 5)))
    assert not [line for line in lines if "withdrawn" in line or "sequence.missing" in line]
    assert any("sequence.early" in line for line in lines)
