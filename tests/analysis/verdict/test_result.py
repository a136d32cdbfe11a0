"""What a verdict says: its sentences, consequences, evidence, class of fault and conformance cases."""

import pytest

from sniffer.analysis.limits import UserLimits
from sniffer.analysis.options import AnalysisOptions
from tests.analysis.rules.test_timeout import paused
from tests.charges import DATA, Charge, reporting
from tests.logs import found, one
from tests.matrix import CCS_LATE, SCENARIOS, built, changed_from, silent, stopped, with_values


def session_of(name, seed=0, **options):
    return built(name, seed).session(**options)


def test_the_verdict_is_three_sentences_and_its_frames():
    log = reporting(silent(Charge(seconds=20), 0x56, 18.6), 19.65, *CCS_LATE)
    session = log.session()
    assert session["summary"] == (
        "Failed after 17.2 s of charging. The charger stopped sending CCS at 18.6 s and never sent CST; the "
        "vehicle reported the timeout after 1.07 s. Suggestion: check the charger's controller, its power "
        "and its CAN wiring."
    )
    assert [(found["message"], found["sender"]) for found in session["evidence"]] == [
        ("CCS", "charger"),
        ("BEM", "bms"),
    ]
    for proof in session["evidence"]:
        assert log.ordered()[proof["frame"] - 1][1:3] == (
            int(proof["id"], 16),
            bytes.fromhex(proof["data"]),
        )


@pytest.mark.parametrize(
    ("name", "cause", "consequence"),
    [
        ("3 RTS without CTS", "transport.no_cts", "timeout.brm"),
        ("12 BSM bit 46 is 1", "fault.alarm", "fault.stop"),
        ("8 CEM follows BEM", "timeout.ccs", "timeout.consequence"),
        ("9 demand of 450 V", "value.demand_above_limit", "fault.stop"),
        ("5 ranges do not overlap", "value.no_overlap", "fault.stop"),
        ("11 output of 140 A", "value.output_above_demand", "fault.stop"),
    ],
)
def test_a_consequence_stands_under_its_cause(name, cause, consequence):
    session = session_of(name)
    assert [(found["rule"], found["caused_by"]) for found in session["findings"][:2]] == [
        (cause, None),
        (consequence, cause),
    ]
    assert session["cause"] == cause


@pytest.mark.parametrize(
    ("name", "level", "handling", "code"),
    [
        ("14 CST bit 16", 1, "a", "02 08"),
        ("12 BSM bit 48 is 1", 1, "a", "02 28"),
        ("12 BSM bit 40 is 2", 2, "b", "02 23"),
        ("14 BST bit 16", 2, "b", "02 2B"),
        ("BCL ceases", 3, "c", "02 1F"),
        ("BCS ceases", 3, "c", "02 20"),
        ("SOC reached", None, None, "02 2A"),
    ],
)
def test_class_of_annex_c_and_state_grid_code(name, level, handling, code):
    session = session_of(name)
    assert (session["fault_level"], session["handling"], session["state_grid_code"]) == (
        level,
        handling,
        code,
    )


def test_annex_c_is_not_held_against_the_2011_edition():
    session = session_of("14 CST bit 16", seed=1)
    assert (session["protocol"], session["handling"]) == ("gbt27930-2011", None)
    assert session["stop_reasons"] == ["emergency_stop"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("1 vehicle silent", "auxiliary supply"),
        ("2 insulation test fails", "measure the insulation"),
        ("7 precharge fails", "voltage and polarity"),
        ("8 both sides quiet", "measure the termination"),
        ("8 CCS flows, yet BEM", "the vehicle's CAN receiver"),
        ("14 CST bit 10", "CC1 and CC2"),
    ],
)
def test_the_advice_fits_the_pattern(name, words):
    assert words in session_of(name)["summary"].partition("Suggestion: ")[2]


@pytest.mark.parametrize(
    "name", [name for name, found in SCENARIOS.items() if found.outcome == "failed" and name[:2] != "13"]
)
def test_every_failure_says_what_to_do_and_shows_frames(name):
    session = session_of(name)
    assert session["summary"].count(". ") == 2
    assert "Suggestion: " in session["summary"]
    assert "None" not in session["summary"]
    assert session["evidence"]


def cases_of(log):
    conformance = log.session(options=AnalysisOptions(with_conformance=True))["conformance"]
    assert "no certification" in conformance["note"]
    return {case["case"]: case for case in conformance["cases"]}


def with_result(cases, result):
    return [name for name, case in cases.items() if case["result"] == result]


def test_a_faultless_charge_passes_the_positive_cases_that_it_goes_through():
    cases = cases_of(Charge())
    assert with_result(cases, "fail") == []
    assert [name for name in with_result(cases, "pass") if name[0] == "D"] == [
        *("DP.1001", "DP.1002", "DP.1003", "DP.2001", "DP.2002", "DP.2003", "DP.3001", "DP.3006", "DP.4001")
    ]
    assert (cases["DP.3001"]["periods_ms"], cases["DP.3006"]["reaction_ms"]) == ({"CCS": 50}, 23.2)


def test_a_wrong_period_fails_its_case():
    cases = cases_of(Charge(periods={"CCS": 0.07}))
    assert with_result(cases, "fail") == ["DP.3001"]
    assert (cases["DP.3001"]["rules"], cases["DP.3001"]["periods_ms"]) == (["period.ccs"], {"CCS": 70})


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("BRM never comes", "DN.1001"),
        ("BCP never comes", "DN.2001"),
        ("BROAA never comes", "DN.2005"),
        ("BCL ceases", "DN.3006"),
        ("BCS ceases", "DN.3005"),
        ("12 BSM bit 46 is 1", "DP.3003"),
    ],
)
def test_a_fault_of_the_vehicle_exercises_a_case_of_the_charger(name, case):
    assert cases_of(built(name, 0))[case]["result"] == "pass"


@pytest.mark.parametrize(("after_s", "result"), [(0.5, "fail"), (1.1, "pass"), (1.5, "fail")])
def test_a_timeout_must_be_reported_neither_early_nor_late(after_s, result):
    charge = Charge()
    last_s = charge.at["BCL"] + 2
    log = reporting(charge.silenced("BCL", last_s + 0.01), last_s + after_s, "CEM", "FC F0 C4 FC")
    case = cases_of(log)["DN.3006"]
    assert (case["result"], case["reaction_ms"]) == (result, pytest.approx(1000 * after_s))


def test_no_case_is_judged_for_2011_or_on_stamps_that_cannot_show_it():
    assert {case["result"] for case in cases_of(Charge(2011)).values()} == {"not_exercised"}
    coarse = cases_of(Charge(periods={"CCS": 0.07}).retimed(int))
    assert (coarse["DP.3001"]["result"], with_result(coarse, "fail")) == ("not_exercised", [])


def test_an_unnamed_fault_blames_nobody_if_the_log_lacks_the_limits():
    charge = Charge(charger_stops=True, data={"CST": "10 00 F0 F0"})
    assert charge.session()["blame"] == "charger"
    assert one(charge.since(4).session(), "fault.stop")["party"] is None


def test_an_emergency_stop_late_in_a_pause_is_the_chargers():
    assert paused(550, "10 00 F1 F0")["blame"] == "charger"


def test_a_side_reports_only_its_own_waits():
    session = session_of("3 BRM never acknowledged")
    assert session["cause"] == "transport.no_ack"
    assert not any("vehicle reported" in finding["text"] for finding in session["findings"])


def test_an_alarm_at_the_chargers_overcurrent_is_its_consequence():
    charge = Charge(charger_stops=True, data={"CST": "10 00 F0 F0"})
    log = with_values(charge, charge.at["CST"] - 2, "CCS", 2, "A4 06")
    session = changed_from(log, charge.at["CST"] - 0.5, "BSM", "42 4B 01 4A 1B 10 D0").session()
    alarm = one(session, "fault.alarm")
    assert (session["blame"], alarm["party"], alarm["caused_by"]) == ("charger", None, session["cause"])


def test_a_vehicle_that_takes_its_readiness_back_is_where_to_look():
    charge = Charge(CROAA=9)
    log = stopped(changed_from(charge, charge.at["BROAA"] + 2, "BRO", "00"), charge.at["BROAA"] + 3)
    assert "before the vehicle was ready" in log.session()["summary"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"BST": "40 01 00 F0"}, "insulation fault"),
        ({"BSM": "42 78 01 4A 1B 00 D0"}, "70 °C"),
        ({"CST": "40 00 F0 F0", "BST": "40 00 00 F0"}, "cannot be ruled out"),
    ],
)
def test_a_completed_charge_with_a_fault_in_it_gets_no_all_clear(data, words):
    session = Charge(charger_stops=True, data=data).session()
    assert (session["outcome"], words in session["summary"]) == ("completed", True)


def test_a_charger_must_not_get_ready_once_the_vehicle_has_taken_its_ready_back():
    charge = Charge(CROAA=4)
    log = changed_from(charge, charge.at["BROAA"] + 1, "BRO", "00")
    assert cases_of(log)["DN.2009"]["result"] == "fail"
    assert cases_of(log.until(charge.at["CROAA"]))["DN.2009"]["result"] == "pass"


def test_a_charger_must_keep_sending_crm_while_it_waits_for_bcp():
    charge = Charge(BCP=9)
    log = charge.repeat("BRM", DATA["BRM"], charge.at["BRM"] + 0.25, 6.2, 0.25)
    results = [
        cases_of(reporting(each, 6.2, "CEM", "FC F1 C0 FC"))["DN.1004"]["result"]
        for each in (log, log.silenced("CRM", 2.5))
    ]
    assert results == ["pass", "fail"]


def test_the_users_limits_do_not_change_the_cases():
    options = AnalysisOptions(with_conformance=True, limits=UserLimits({"CCS": 30}, {}))
    session = Charge(periods={"CCS": 0.07}).session(options=options)
    failed = [case["case"] for case in session["conformance"]["cases"] if case["result"] == "fail"]
    assert (found(session, "period."), failed) == ([], ["DP.3001"])
