"""What ended a charge, and whose fault it was."""

import pytest

from sniffer.capture.frames import ERROR
from tests.charges import DATA, Charge, reporting
from tests.logs import BMS_CONTROL, BMS_DATA, CHARGER_CONTROL, IDS, Log, found, one, verdict
from tests.matrix import silent

CCS_TIMEOUT, BCL_TIMEOUT = "F0 F0 F1 FC", "FC F0 C4 FC"


def is_from_charger(can_id):
    return can_id & 0xFF == 0x56


def errors(session):
    return [finding for finding in found(session) if finding[1] == "error"]


@pytest.mark.parametrize(
    ("step", "prompt", "limit_s", "code", "data", "rule", "blame"),
    [
        ("BRM", "CRM00", 5, "CEM", "FD F0 C0 FC", "timeout.brm", "bms"),
        ("BCP", "CRMAA", 5, "CEM", "FC F1 C0 FC", "timeout.bcp", "bms"),
        ("BRO00", "CML", 5, "CEM", "FC F4 C0 FC", "timeout.bro", "bms"),
        ("BROAA", "CML", 60, "CEM", "FC F4 C0 FC", "timeout.bro", "bms"),
        ("BCS", "CROAA", 5, "CEM", "FC F0 C1 FC", "timeout.bcs", "bms"),
        ("BCL", "CROAA", 1, "CEM", BCL_TIMEOUT, "timeout.bcl", "bms"),
        ("CRM00", "CHM", 30, "BEM", "F1 F0 F0 FC", "timeout.crm", "charger"),
        ("CRMAA", "BRM", 5, "BEM", "F4 F0 F0 FC", "timeout.crm", "charger"),
        ("CML", "BCP", 5, "BEM", "F0 F1 F0 FC", "timeout.cml", "charger"),
        ("CRO00", "BROAA", 5, "BEM", "F0 F4 F0 FC", "timeout.cro", "charger"),
        ("CROAA", "BROAA", 60, "BEM", "F0 F4 F0 FC", "timeout.cro", "charger"),
        ("CCS", "CROAA", 1, "BEM", CCS_TIMEOUT, "timeout.ccs", "charger"),
    ],
)
def test_a_reported_timeout_is_the_other_sides_fault(step, prompt, limit_s, code, data, rule, blame):
    charge = Charge(seconds=1, **{step: limit_s + 3})
    session = reporting(charge, charge.at[prompt] + limit_s + 0.01, code, data).session()
    assert errors(session) == [(rule, "error", blame)]
    assert verdict(session) == ("failed", None, blame)


def test_a_timeout_reported_while_the_message_flows_points_at_the_reporter():
    session = reporting(Charge(), 5, "BEM", CCS_TIMEOUT).session()
    assert found(session) == [("timeout.premature", "error", "bms")]


@pytest.mark.parametrize(("silent_from_s", "blame"), [(4.5, "charger"), (4.75, None)])
def test_an_early_report_of_a_real_gap_never_blames_the_reporter(silent_from_s, blame):
    log = reporting(Charge().silenced("CCS", silent_from_s), 5, "BEM", CCS_TIMEOUT)
    assert verdict(log.session()) == ("failed", None, blame)


def test_a_2011_vehicle_may_report_after_100_ms():
    session = reporting(Charge(2011).silenced("CCS", 4.8), 5, "BEM", CCS_TIMEOUT).session()
    assert found(session) == [("timeout.ccs", "error", "charger")]
    assert one(session, "timeout.ccs")["expected"] == "100 ms"


def test_a_report_is_judged_by_the_gap_before_it_although_the_message_returns():
    charge = Charge()
    log = (
        charge.with_gap("CCS", 1.02)
        .until(charge.at["CCS"] + 2.5)
        .send(charge.at["CCS"] + 2.1, "BEM", CCS_TIMEOUT)
    )
    assert verdict(log.session()) == ("failed", None, "charger")


def test_timing_counts_for_more_than_a_wrong_flag():
    session = reporting(Charge().silenced("BCL", 4), 5.02, "CEM", "FC F4 C0 FC").session()
    assert found(session) == [("timeout.bcl", "error", "bms"), ("timeout.wrong_flag", "warning", "charger")]


def test_an_error_message_with_no_flag():
    assert found(reporting(Charge(), 5, "CEM", "FC F0 C0 FC").session()) == [
        ("timeout.unnamed", "error", None)
    ]


def test_a_second_error_message_is_a_consequence():
    log = reporting(Charge().silenced("CCS", 4), 5.02, "BEM", CCS_TIMEOUT, 2).repeat(
        "CEM", BCL_TIMEOUT, 6.1, 7, 0.25
    )
    assert found(log.session()) == [
        ("timeout.ccs", "error", "charger"),
        ("timeout.consequence", "info", None),
    ]


def test_a_stop_just_ahead_of_the_error_message_is_its_consequence():
    log = reporting(Charge().silenced("CCS", 4), 5.02, "BEM", CCS_TIMEOUT).repeat(
        "BST", "00 00 40 F0", 5.015, 6, 0.01
    )
    session = log.session()
    assert verdict(session) == ("failed", "bms", "charger")
    assert found(session) == [("timeout.ccs", "error", "charger"), ("fault.stop", "info", None)]


def test_an_unanswered_rts_is_the_chargers_fault_whoever_complains():
    start = Charge(BRM=9).until(6.2).repeat("BRM", DATA["BRM"], 1.2, 6.2, 0.25, answered=False)
    for code, data in (("CEM", "FD F0 C0 FC"), ("BEM", "F4 F0 F0 FC")):
        session = reporting(start, 6.21, code, data).session()
        assert {party for _, _, party in errors(session)} == {"charger"}
        assert ("transport.no_cts", "error", "charger") in errors(session)
        assert session["blame"] == "charger"


def test_a_vehicle_that_never_finishes_its_brm_cannot_blame_the_charger():
    start = Charge(CRMAA=9).without(lambda _, can_id, data: can_id == BMS_DATA or data[:1] == b"\x13")
    start.repeat("CRM", DATA["CRM00"], 1.35, 6.2, 0.25)
    assert reporting(start, 6.2, "BEM", "F4 F0 F0 FC").session()["blame"] == "bms"


def test_a_malformed_message_does_not_stop_a_timer():
    charge = Charge()
    log = charge.silenced("BCL", 4).repeat("BCL", "A5 10", 4.03, 5, 0.05)
    session = reporting(log, 5.02, "CEM", BCL_TIMEOUT).session()
    assert session["blame"] == "bms"
    assert "too short" in one(session, "timeout.bcl")["text"]


def test_a_timeout_after_silence_from_both_sides_blames_the_bus_only_with_error_frames():
    log = Charge().until(4).repeat("BEM", CCS_TIMEOUT, 5.02, 6, 0.25)
    assert verdict(log.session()) == ("failed", None, None)
    assert log.frame(4.5, 0, "", ERROR).session()["blame"] == "bus"


@pytest.mark.parametrize(
    ("code", "data", "outcome", "blame"),
    [
        ("BST", "04 00 00 F0", "completed", None),
        ("BST", "00 00 00 F0", "completed", None),
        ("BST", "02 00 02 F0", "completed", None),
        ("BST", "00 00 01 F0", "failed", "bms"),
        ("BST", "01 01 00 F0", "failed", "bms"),
        ("BST", "00 00 00 F1", "failed", None),
        ("CST", "01 00 F0 F0", "completed", None),
        ("CST", "10 00 F1 F0", "failed", "charger"),
        ("CST", "10 00 F0 F0", "failed", "charger"),
        ("CST", "10 04 F0 F0", "failed", None),
        ("CST", "10 00 D0 F0", "failed", "charger"),
    ],
)
def test_stop_reasons(code, data, outcome, blame):
    session = Charge(seconds=1, charger_stops=code == "CST", data={code: data}).session()
    assert verdict(session) == (outcome, "charger" if code == "CST" else "bms", blame)
    assert bool(errors(session)) == (outcome == "failed")


def test_a_stop_without_a_reason_is_a_remark():
    assert found(Charge(data={"BST": "00 00 00 F0"}).session()) == [("fault.no_reason", "info", "bms")]


def test_an_answer_shows_who_stopped_when_the_logger_missed_the_stop():
    assert Charge().without(lambda _, can_id, data: can_id == IDS["BST"]).session()["stopped_by"] == "bms"


def test_a_stop_that_follows_an_alarm_is_the_vehicles():
    charge = Charge(charger_stops=True, data={"CST": "10 00 F0 F0"})
    stop_s = charge.at["CST"]
    session = charge.silenced("BSM", stop_s - 0.3).send(stop_s - 0.1, "BSM", "42 4B 01 4A 1B 02 D0").session()
    assert verdict(session) == ("failed", "charger", "bms")
    assert "cell voltage too low" in one(session, "fault.alarm")["text"]


def test_an_alarm_that_ends_nothing_is_a_warning():
    assert found(Charge().send(3, "BSM", "42 4B 01 4A 1B 40 D0").session()) == [
        ("fault.alarm", "warning", "bms")
    ]


def test_not_credible_is_no_alarm():
    assert (
        found(Charge(data={"BSM": "42 4B 01 4A 1B A0 DA"}).session())
        == [("fault.not_credible", "info", None)] * 4
    )


def test_a_missing_answer_to_a_fault_stop_is_a_remark():
    session = Charge(charger_stops=True, data={"CST": "10 00 F1 F0"}, BST=6).session()
    assert found(session, "timeout.") == [("timeout.bst", "info", None)]
    assert one(session, "timeout.bst")["caused_by"] == "fault.stop"


def test_a_timeout_of_the_statistics_does_not_fail_the_charge():
    charge = Charge(CSD=20)
    session = reporting(charge, charge.at["BST"] + 10.01, "BEM", "F0 F0 F0 FD").session()
    assert found(session) == [("timeout.csd", "warning", "charger")]
    assert session["outcome"] == "completed"


def retried(count):
    log, start_s = reporting(Charge().silenced("BCL", 3), 4.02, "CEM", BCL_TIMEOUT), 5.1
    for _ in range(count - 1):
        log = log + reporting(
            Log().repeat("CRM", DATA["CRM00"], start_s, start_s + 5, 0.25),
            start_s + 5.01,
            "CEM",
            "FD F0 C0 FC",
        )
        start_s += 6.1
    return log, start_s


def test_a_charge_that_resumes_after_a_timeout_is_completed():
    log, start_s = retried(1)
    session = (log + Charge().since(1.05).retimed(lambda time_s: time_s - 1.1 + start_s)).session()
    assert (*verdict(session), session["retries"]) == ("completed", "bms", None, 1)
    assert found(session) == [("timeout.bcl", "error", "bms")]
    assert [span["phase"] for span in session["phases"]][4:7] == ["end", "recognition", "configuration"]


def test_failed_retries_keep_the_first_cause_and_count():
    session = retried(4)[0].session()
    assert (*verdict(session), session["retries"]) == ("failed", None, "bms", 3)
    assert one(session, "timeout.brm")["count"] == 3
    assert found(session, "sequence.") == []
    assert found(retried(5)[0].session(), "sequence.") == [("sequence.retries", "warning", "charger")]


def test_a_charge_that_goes_on_after_one_error_message_is_completed():
    session = Charge().send(3, "BEM", CCS_TIMEOUT).session()
    assert (session["outcome"], session["retries"]) == ("completed", 0)
    assert found(session) == [("timeout.premature", "error", "bms")]


@pytest.mark.slow
@pytest.mark.parametrize("year", [2011, 2015])
def test_a_log_may_begin_and_end_anywhere(year):
    charge = Charge(year, seconds=2, BROAA=0.6, CROAA=0.6)
    rows = charge.ordered()
    for cut in [*range(2, 70), *range(len(rows) - 30, len(rows) - 1)]:
        for part in (rows[:cut], rows[cut:]):
            for session in Log(part).check()["sessions"]:
                assert [finding for finding in found(session) if finding[1] != "info"] == [], cut
                assert session["outcome"] != "failed"


@pytest.mark.parametrize("hole_s", [0.3, 0.7, 1.5, 7, 3000])
def test_a_hole_in_the_log_is_nobodys_fault(hole_s):
    session = Charge().retimed(lambda time_s: time_s + hole_s * (time_s > 4.1)).session()
    assert verdict(session) == ("completed", "bms", None)
    assert found(session) == [("capture.gap", "info", None)]


def test_a_burst_that_the_logger_lost_is_no_gap_of_either_2011_side():
    log = Charge(2011).without(lambda time_s, *_: 4 < time_s < 4.2)
    assert found(log.session()) == [("capture.gap", "info", None)]


def test_energy_is_not_integrated_across_a_hole():
    whole = Charge(seconds=18).session()
    assert (whole["energy_kwh"], whole["energy_source"]) == (
        pytest.approx(400 * 100 * 18 / 3.6e6, abs=0.001),
        "output",
    )
    holed = Charge(data={"CSD": "3C 00 5F 01 01 00 00 00"}).retimed(
        lambda time_s: time_s + 3000 * (time_s > 4.1)
    )
    assert (holed.session()["energy_kwh"], holed.session()["energy_source"]) == (35.1, "statistics")
    assert holed.until(3009).session()["energy_kwh"] < 0.1


@pytest.mark.parametrize("keeps_charger", [False, True])
def test_a_one_sided_log_accuses_nobody(keeps_charger):
    session = Charge().without(lambda _, can_id, data: is_from_charger(can_id) != keeps_charger).session()
    assert found(session) == [("capture.one_sided", "info", None)]
    assert verdict(session) == ("completed", "bms", None)


def test_packets_that_only_the_logger_lost_still_count_as_received():
    session = (
        Charge()
        .without(lambda time_s, can_id, data: can_id == BMS_DATA and data[0] == 2 and time_s > 2)
        .session()
    )
    assert found(session) == [("capture.missed", "info", None)]


def test_a_log_without_the_chargers_transport_frames_accuses_nobody():
    assert found(Charge().without(lambda _, can_id, data: can_id == CHARGER_CONTROL).session()) == [
        ("capture.missed", "info", None)
    ]


def test_in_a_lossy_log_a_stalled_transfer_is_nobodys():
    def is_lost(time_s, can_id, data):
        is_rest = 5 < time_s < 5.25 and (can_id == BMS_DATA or data[0] == 0x13)
        return is_rest or (can_id == BMS_DATA and 3 < time_s < 3.25)

    assert found(Charge().without(is_lost).session()) == [
        ("capture.missed", "info", None),
        ("transport.stalled", "info", None),
    ]


def test_a_missed_cro_aa_is_no_timeout_of_bro():
    log = Charge().without(lambda _, can_id, data: (can_id, data) == (IDS["CRO"], b"\xaa"))
    assert found(log.session()) == [("sequence.missing", "warning", None)]


def test_missed_stop_messages_are_no_timeout():
    charge = Charge(CSD=3)
    session = charge.without(lambda _, can_id, data: can_id in (IDS["BST"], IDS["CST"])).session()
    assert (set(found(session)), session["outcome"]) == (
        {("sequence.missing", "warning", None)},
        "incomplete",
    )


def test_a_missed_rts_loses_no_bcs():
    log = Charge().without(lambda time_s, can_id, data: can_id == BMS_CONTROL and time_s > 2)
    assert found(log.session()) == [("capture.missed", "info", None)]


@pytest.mark.parametrize("step_s", [0.0156, 0.1, 1])
def test_coarse_stamps_raise_no_finding_of_their_own(step_s):
    session = Charge(seconds=20).retimed(lambda time_s: time_s // step_s * step_s).session()
    assert [finding for finding in found(session) if finding[0] != "capture.coarse_time"] == []
    assert session["outcome"] == "completed"


def test_equal_stamps_leave_order_and_content():
    capture = reporting(Charge().silenced("CCS", 4), 5.02, "BEM", CCS_TIMEOUT).retimed(lambda _: 7).check()
    (session,) = capture["sessions"]
    assert found(capture) == [("capture.no_time", "info", None)]
    assert (session["start_s"], session["blame"]) == (None, "charger")
    assert one(session, "timeout.ccs")["measured"] is None


def test_equal_stamps_cannot_show_a_report_to_be_premature():
    assert reporting(Charge(), 5, "BEM", CCS_TIMEOUT).retimed(lambda _: 7).session()["blame"] is None


def test_a_fault_that_the_charger_names_is_its_own_beside_an_alarm():
    data = {"BSM": "42 4B 01 4A 1B 08 D0", "CST": "10 00 F1 F0"}
    session = Charge(charger_stops=True, data=data).session()
    assert (session["blame"], "emergency stop" in session["summary"]) == ("charger", True)


def test_a_pause_before_a_retry_is_no_gap_and_keeps_the_energy():
    log, start_s = retried(1)
    session = (log + Charge().since(1.05).retimed(lambda time_s: time_s + start_s + 6)).session()
    assert found(session, "capture.") == []
    assert session["energy_kwh"] == pytest.approx(40 * (8 + 4.02 - Charge().at["CCS"]) / 3600, abs=0.002)


@pytest.mark.parametrize(("silence_s", "outcomes"), [(29, ["completed"]), (31, ["failed", "completed"])])
def test_a_handshake_too_late_for_a_retry_is_another_charge(silence_s, outcomes):
    log, start_s = retried(1)
    again = Charge().since(1.05).retimed(lambda time_s: time_s - 1.1 + start_s + silence_s)
    assert [session["outcome"] for session in (log + again).check()["sessions"]] == outcomes


def test_a_charger_that_just_goes_back_to_the_handshake():
    log = Charge().until(4).repeat("CRM", DATA["CRM00"], 4, 6, 0.25)
    assert found(log.session()) == [("sequence.broken_off", "error", "charger")]
    assert verdict(log.session()) == ("failed", None, "charger")
    after_silence = log.retimed(lambda time_s: time_s + 3 * (time_s >= 4)).session()
    assert found(after_silence, "sequence.") == [("sequence.broken_off", "warning", None)]


def test_a_report_of_a_wait_that_the_reporter_never_began():
    session = reporting(Charge(CROAA=9), 4, "CEM", BCL_TIMEOUT).session()
    assert found(session) == [("timeout.premature", "error", "charger")]


def test_a_report_in_a_one_sided_log_accuses_nobody():
    log = reporting(Charge().silenced("CCS", 4), 5.02, "BEM", CCS_TIMEOUT)
    session = log.without(lambda _, can_id, data: is_from_charger(can_id)).session()
    assert {party for *_, party in found(session)} == {None}


def test_order_tells_who_stopped_when_both_only_answer():
    assert Charge(charger_stops=True, data={"CST": "40 00 F0 F0"}).session()["stopped_by"] == "charger"


def test_a_log_that_begins_amid_the_stop_goes_by_the_reasons():
    log = Log().send(0, "CST", "C0 00 F0 F0").send(0.0031, "BST", "C1 00 F0 F0")
    assert (log.session()["stopped_by"], log.session()["findings"]) == ("bms", [])
    assert log.changed("BST", "C0 00 F0 F0").session()["stopped_by"] is None


def test_a_charger_that_refuses_every_brm_cannot_blame_the_vehicle():
    log = Charge(BRM=9).until(6.1).repeat("BRM", DATA["BRM"], 1.2, 6, 0.25, answered=False)
    for step in range(20):
        log.frame(1.21 + step / 4, CHARGER_CONTROL, "FF 02 FF FF FF 00 02 00")
    session = reporting(log, 6.11, "CEM", "FD F0 C0 FC").session()
    assert (session["blame"], "refused" in session["summary"]) == ("charger", True)


def test_an_error_message_that_trails_into_a_quick_handshake_is_no_new_timeout():
    first = reporting(Charge().silenced("CCS", 3), 4.02, "BEM", CCS_TIMEOUT, 1.3)
    session = (first + Charge().since(1.05).retimed(lambda time_s: time_s + 4)).session()
    assert (*verdict(session), session["retries"]) == ("completed", "bms", None, 1)
    assert found(session) == [("timeout.ccs", "error", "charger")]


@pytest.mark.parametrize(("goes_on", "blame"), [(True, "bus"), (False, None)])
def test_error_frames_blame_the_bus_only_if_the_late_side_is_still_heard(goes_on, blame):
    """A charger that has died gives error frames as well."""
    log = Charge().silenced("CCS", 4) if goes_on else silent(Charge(), 0x56, 4)
    log = reporting(log, 5.05, "BEM", "F0 F0 F1 FC")
    for time_s in (4.1, 4.2, 4.3):
        log.frame(time_s, 0, "", ERROR)
    assert verdict(log.session()) == ("failed", None, blame)
