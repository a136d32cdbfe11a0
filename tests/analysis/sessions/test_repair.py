"""What a logger does to a session is the logger's doing, and changes no verdict."""

import pytest

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.frames import TRANSMITTED
from tests.charges import Charge
from tests.logs import Log, found, one
from tests.matrix import built

CONFORMANCE = AnalysisOptions(with_conformance=True)


def essence(session):
    cases = [(case["case"], case["result"]) for case in session["conformance"]["cases"]]
    findings = [finding for finding in found(session) if not finding[0].startswith("capture.")]
    return session["outcome"], session["blame"], round(session["charging_s"] or 0, 1), findings, cases


def doubled(log, delay_s, flag=0, sources=(0x56,)):
    copies = [
        (row[0] - delay_s, *row[1:3], row[3] | flag, row[4]) for row in log.rows if row[1] & 0xFF in sources
    ]
    return Log(copies + log.rows)


@pytest.mark.parametrize("name", ["manual stop", "BCL ceases"])
@pytest.mark.parametrize(
    "way",
    [(0.0003, TRANSMITTED), (-0.006, TRANSMITTED), (0.00002,), (0, 0, (0x56, 0xF4)), (0.0002, 0, (0xF4,))],
)
def test_frames_that_stand_twice_are_counted_once(name, way):
    log = built(name, 0)
    session = doubled(log, *way).session(options=CONFORMANCE)
    assert essence(session) == essence(log.session(options=CONFORMANCE))
    assert found(session, "capture.") == [("capture.doubled", "info", None)]


@pytest.mark.parametrize("stamp", [lambda s: 0, lambda s: int(s * 10) / 10, int])
def test_coarse_stamps_tell_copies_from_true_repeats(stamp):
    assert not found(Charge().retimed(stamp).session(), "capture.doubled")
    twice = doubled(Charge(), 0, 0, (0x56, 0xF4))
    assert one(twice.retimed(stamp).session(), "capture.doubled")["count"] == len(Charge().rows)


@pytest.mark.parametrize("off_s", [-1, 1, -60, 3600])
@pytest.mark.parametrize("share", [0.4, 0.7])
def test_one_stray_stamp_changes_no_figure(off_s, share):
    rows = built("BCL ceases", 0).ordered()
    place = int(share * len(rows))
    stray = Log([*rows[:place], (rows[place][0] + off_s, *rows[place][1:]), *rows[place + 1 :]])
    session = stray.session(options=CONFORMANCE, in_order=False)
    assert essence(session) == essence(Log(rows).session(options=CONFORMANCE))
    assert one(session, "capture.borrowed_time")["frames"] == [place + 1]


@pytest.mark.parametrize("back_s", [1, 7])
def test_a_clock_that_is_set_back_adds_no_time(back_s):
    session = Charge(seconds=20).retimed(lambda s: s - back_s * (s > 10)).session(in_order=False)
    assert 19 - back_s < session["charging_s"] <= session["end_s"] - session["start_s"]


@pytest.mark.parametrize("stamp", [lambda s: s / 10, lambda s: s * 4, lambda s: s + round(s * 1e5) % 7 / 7])
def test_stamps_that_fit_no_period_judge_no_timing(stamp):
    session = built("BCL ceases", 0).retimed(stamp).session(in_order=False)
    assert found(session, "capture.time_misfit") and not found(session, "period.")
    assert (session["blame"], session["charging_s"]) == ("bms", None)


def test_one_slow_side_is_still_its_own_fault():
    session = Charge(seconds=20, periods={"BCL": 0.4, "BSM": 1, "BCS": 1}).session()
    assert ("period.bcl", "warning", "bms") in found(session) and not found(session, "capture.time_misfit")


@pytest.mark.parametrize(("later_s", "expected"), [(0.0001, 1), (0.6, 0)])
def test_two_channels_with_one_bus_are_pointed_out(later_s, expected):
    log = Charge() + Charge().retimed(lambda s: s + later_s).on_channel(1)
    assert len(found(log.check(), "capture.same_bus")) == expected


def test_two_channels_with_one_side_each_are_pointed_out():
    log = Log((*row[:4], int(row[1] & 0xFF == 0x56)) for row in Charge().rows)
    assert "one side" in one(log.check(), "capture.same_bus")["text"]
