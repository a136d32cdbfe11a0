"""The side that failed first gets the blame, whatever the other side says about it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.charges import DATA, Charge, reporting
from tests.logs import BMS_DATA, CHARGER_CONTROL, Log, found, one
from tests.matrix import BCL_LATE, BRM_LATE, RESUMED, built, changed_from, stopped
from tests.two_sides import CHARGING_FROM_S, Side, play


def _flags(code, idle, bits):
    data = bytes.fromhex(idle)
    raised = (int.from_bytes(data, "little") | 1 << bit for bit in bits)
    return [(code, idle), *((code, value.to_bytes(4, "little").hex()) for value in raised)]


# Every flag of tables 27, 28, 31 and 32, but for the stops that only answer the other side's.
COMPLAINTS = {
    "bms": _flags("BEM", "F0F0F0FC", (0, 2, 8, 10, 16, 18, 24))
    + _flags("BST", "000000F0", (8, 10, 12, 14, 16, 18, 20, 22, 24, 26)),
    "charger": _flags("CEM", "FCF0C0FC", (0, 8, 10, 16, 18, 20, 24))
    + _flags("CST", "0000F0F0", (2, 4, 8, 10, 12, 14, 16, 18, 24, 26)),
}
# Without the frames before it, a stop that names a fault of the side's own is taken at its word.
_OF_NO_SIDE = ("000000F0", "004000f0", "000040f0", "0000F0F0", "0400f0f0", "1000f0f0", "0004f0f0")
VAGUE = {
    name: [(code, data) for code, data in complaints if code.endswith("EM") or data in _OF_NO_SIDE]
    for name, complaints in COMPLAINTS.items()
}


@st.composite
def faults(draw, flags=COMPLAINTS):
    """A log in which one side fails, and the name of the other."""
    sides = {
        name: Side(name, draw(st.sampled_from(complaints)), draw(st.floats(1.0, 5.5)))
        for name, complaints in flags.items()
    }
    victim, healthy = draw(st.permutations(list(sides)))
    fault = draw(st.sampled_from(["dies", "deaf", "restarts"]))
    at_s, off_s = draw(st.floats(0.3, CHARGING_FROM_S + 2)), draw(st.floats(0.1, 3))
    return play(sides["charger"], sides["bms"], sides[victim], fault, at_s, off_s), healthy


def accused(log):
    sessions = log.check()["sessions"]
    errors = (
        finding for session in sessions for finding in session["findings"] if finding["severity"] == "error"
    )
    return {session["blame"] for session in sessions} | {finding["party"] for finding in errors}


@settings(max_examples=60)
@given(faults())
def test_the_healthy_side_is_never_accused(fault):
    log, healthy = fault
    assert healthy not in accused(log)


@given(faults(VAGUE), st.floats(0, 1), st.booleans())
def test_cutting_either_end_never_moves_the_blame(fault, share, cuts_start):
    log, healthy = fault
    at_s = share * log.ordered()[-1][0]
    cut = log.since(at_s) if cuts_start else log.until(at_s + 0.001)
    assert healthy not in {session["blame"] for session in cut.check()["sessions"]}


@pytest.mark.parametrize(
    "at_s", [2.1, 2.4, 3.5, 6.0], ids=["recognition", "parameters", "precharge", "charging"]
)
@pytest.mark.parametrize("fault", ["dies", "deaf", "restarts"])
@pytest.mark.parametrize("victim", ["charger", "bms"])
def test_the_failed_side_is_named_whatever_flag_the_other_sets(victim, fault, at_s):
    sides = {
        name: Side(name, complaint, 5.1 if name == victim else 4.2)
        for name, complaint in (("charger", ("CEM", "FCF0C0FD")), ("bms", ("BEM", "F1F0F0FC")))
    }
    first, *_ = play(sides["charger"], sides["bms"], sides[victim], fault, at_s).check()["sessions"]
    assert (first["outcome"], first["blame"]) == ("failed", victim)


@pytest.mark.parametrize("reason", ["04 00 F0 F0", "00 00 F0 F0"], ids=["manual", "none"])
def test_a_vague_stop_right_after_an_alarm_is_a_failure(reason):
    charge = Charge(charger_stops=True, data={"CST": reason})
    session = changed_from(charge, charge.at["CST"] - 0.3, "BSM", "42 4B 01 4A 1B 00 D1").session()
    assert (session["outcome"], session["blame"], session["cause"]) == ("failed", "bms", "fault.alarm")


def test_an_alarm_that_stood_for_long_did_not_cause_the_stop():
    charge = Charge(seconds=30, charger_stops=True, data={"CST": "00 00 F0 F0"})
    session = changed_from(charge, charge.at["CCS"] + 1, "BSM", "42 4B 01 4A 1B 00 D1").session()
    assert session["blame"] is None and "after the vehicle's alarm" in session["summary"]


def with_cts(log, content):
    return Log(
        (*row[:2], bytes.fromhex(content) + row[2][3:], *row[3:]) if is_cts(*row[:3]) else row
        for row in log.rows
    )


def is_cts(_, can_id, data):
    return can_id == CHARGER_CONTROL and data[0] == 0x11


def test_a_cts_for_packet_0_is_the_chargers_fault_only_if_the_vehicle_cannot_use_it():
    charge = Charge(BRM=9)
    start_s = charge.at["CRM00"] + 0.03
    tries = with_cts(charge.repeat("BRM", DATA["BRM"], start_s, start_s + 5, 1.3), "11 07 00")
    tries = tries.without(lambda _, can_id, data: can_id == BMS_DATA or data[:1] == b"\x13")
    refused = reporting(tries, start_s + 5.1, *BRM_LATE).session()
    assert (refused["blame"], refused["cause"]) == ("charger", "transport.malformed")
    accepted = with_cts(Charge(), "11 07 00").session()
    assert accepted["outcome"] == "completed"
    assert set(found(accepted, "transport.")) == {("transport.malformed", "warning", "charger")}


def test_packets_that_keep_coming_with_no_cts_are_not_the_loggers_loss():
    session = Charge().without(lambda *row: row[0] > 3 and is_cts(*row)).session()
    assert found(session, "transport.") == [("transport.no_cts", "warning", "charger")]
    assert not found(session, "capture.missed")


def test_a_bcs_every_1090_ms_is_a_wrong_period_and_no_lapse():
    charge = Charge(seconds=12, periods={"BCS": 1.09})
    session = reporting(charge, charge.at["BCS"] + 9 * 1.09 - 0.05, *BCL_LATE).session()
    assert session["blame"] == "charger" and ("period.bcs", "warning", "bms") in found(session)


@pytest.mark.parametrize(
    ("data", "cause", "blame"),
    [
        ({}, "fault.stop", None),
        # BCP states 600 V for a battery that takes 426.1 V at most.
        ({"BCP": DATA["BCP"][:-5] + "70 17"}, "value.contradiction", "bms"),
        # BHM allows 20 V for the insulation test, and the charger gives 38 V at least.
        ({"BHM": "C8 00"}, "value.no_overlap", None),
    ],
)
def test_a_failed_precharge_leads_with_its_best_clue(data, cause, blame):
    charge = Charge(CROAA=40, data=data)
    session = stopped(charge, charge.at["BROAA"] + 25, "10 00 F0 F4").session()
    assert (session["outcome"], session["cause"], session["blame"]) == ("failed", cause, blame)
    assert "precharge" in session["summary"] and "25 s" in session["summary"]
    assert "CCS" not in session["summary"] and "BCS" not in session["summary"]


def test_an_unanswered_stop_is_never_called_faultless():
    charge = Charge(charger_stops=True, BST=9)
    for seconds in (0.5, 4):
        assert "No fault" not in charge.until(charge.at["CST"] + seconds).session()["summary"]


def test_a_current_of_zero_bits_counts_only_if_something_bears_it_out():
    unfilled = Charge(data={"CCS": "A0 0F 00 00 00 00 FD"}).session()
    assert unfilled["peak_kw"] is None and not found(unfilled, "value.output")
    assert "not filled in" in one(unfilled, "value.sides_apart")["text"]
    at_400 = {code: DATA[code].replace("B8 0B", "00 00") for code in ("CCS", "BCS", "BCL")}
    real = Charge(data=at_400 | {"BCP": DATA["BCP"].replace("DA 05", "00 00")}).session()
    assert real["peak_kw"] == 160 and not found(real, "value.sides_apart")


def test_why_it_was_slow_cannot_be_told_while_the_currents_disagree():
    session = Charge(seconds=40, data={"CCS": "A0 0F 48 0D 00 00 FD"}).session()
    assert session["limited_s"]["unknown"] > 39 and not found(session, "value.below_demand")


@pytest.mark.parametrize(
    ("since_s", "until_s", "partial"), [(0, 99, None), (4, 99, "start"), (0, 6, "end"), (4, 6, "both")]
)
def test_a_log_says_which_part_of_the_charge_it_lacks(since_s, until_s, partial):
    assert Charge().since(since_s).until(until_s).session()["partial"] == partial


def test_the_tail_of_a_charge_gives_the_chargers_totals_beside_its_own():
    summary = Charge(seconds=13, data={"CSD": "32 00 58 02 01 00 00 00"}).since(5).session()["summary"]
    assert "lacks the start" in summary and "0.1 kWh, while the charger states 50 min and 60 kWh" in summary


@pytest.mark.parametrize(
    ("stated", "expected"), [("04", []), ("14", [("value.energy", "warning", "charger")])]
)
def test_a_short_hole_bounds_the_energy_check(stated, expected):
    # 40 kW for 36 s are 0.4 kWh.
    charge = Charge(seconds=36, data={"CSD": f"00 00 {stated} 00 01 00 00 00"})
    assert found(charge.without(lambda time_s, *_: 10 < time_s < 16).session(), "value.energy") == expected


def test_the_evidence_of_a_charge_that_recovered_is_that_of_the_break():
    session = built(RESUMED, 0).session()
    assert (session["outcome"], [proof["message"] for proof in session["evidence"]]) == (
        "completed",
        ["BCL", "CEM"],
    )


def test_a_state_grid_code_that_points_the_other_way_says_why(sniffer, tmp_path):
    path = built("3 RTS without CTS", 0).write(tmp_path / "a.log")
    assert "01 22. It points to the vehicle only because" in " ".join(sniffer("check", path).out.split())


def test_a_side_that_gave_up_on_the_other_is_excused_though_the_other_came_back():
    log = (
        Charge(seconds=12)
        .with_gap("CCS", 1.5, after_s=2)
        .without(lambda time_s, can_id, _: can_id == 0x181056F4 and time_s > 4.6)
    )
    session = reporting(log, 8, "CEM", "FC F0 C4 FC").session()
    assert (session["outcome"], session["blame"]) == ("failed", "charger")
