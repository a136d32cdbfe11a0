"""Every timer of GB/T 27930-2015 and -2011, on both sides of its limit."""

import pytest

from sniffer.protocols import GBT27930
from tests.charges import Charge, reporting
from tests.logs import found, one, verdict

FIRST_WAITS = [
    # year, timer, the step that waits, limit, rule, severity, party
    (2015, "C0", "BHM", 5, "timeout.bhm", "info", None),
    (2015, "C1", "BRM", 5, "timeout.brm", "error", "bms"),
    (2015, "C2", "BCP", 5, "timeout.bcp", "error", "bms"),
    (2015, "C3", "BRO00", 5, "timeout.bro", "error", "bms"),
    (2015, "C4", "BROAA", 60, "timeout.bro", "error", "bms"),
    (2015, "C6", "BCL", 1, "timeout.bcl", "error", "bms"),
    (2015, "C7", "BCS", 5, "timeout.bcs", "error", "bms"),
    (2015, "C10", "BST", 5, "timeout.bst", "warning", "bms"),
    (2015, "C11", "BSD", 10, "timeout.bsd", "warning", "bms"),
    (2015, "B1", "CRM00", 30, "timeout.crm", "error", "charger"),
    (2015, "B2", "CRMAA", 5, "timeout.crm", "error", "charger"),
    (2015, "B3", "CML", 5, "timeout.cml", "error", "charger"),
    (2015, "B4", "CRO00", 5, "timeout.cro", "error", "charger"),
    (2015, "B5", "CROAA", 60, "timeout.cro", "error", "charger"),
    (2015, "B6", "CCS", 1, "timeout.ccs", "error", "charger"),
    (2015, "B8", "CST", 5, "timeout.cst", "warning", "charger"),
    (2015, "B9", "CSD", 10, "timeout.csd", "warning", "charger"),
    (2011, "C1", "BRM", 5, "timeout.brm", "error", "bms"),
    (2011, "C2", "BCP", 5, "timeout.bcp", "error", "bms"),
    (2011, "C3", "BRO00", 5, "timeout.bro", "error", "bms"),
    (2011, "C4", "BROAA", 60, "timeout.bro", "error", "bms"),
    (2011, "C6", "BCL", 1, "timeout.bcl", "error", "bms"),
    (2011, "C7", "BCS", 5, "timeout.bcs", "error", "bms"),
    (2011, "C10", "BST", 5, "timeout.bst", "warning", "bms"),
    (2011, "C11", "BSD", 10, "timeout.bsd", "warning", "bms"),
    (2011, "B2", "CRMAA", 5, "timeout.crm", "error", "charger"),
    (2011, "B3", "CML", 5, "timeout.cml", "error", "charger"),
    (2011, "B4", "CRO00", 5, "timeout.cro", "error", "charger"),
    (2011, "B5", "CROAA", 60, "timeout.cro", "error", "charger"),
    (2011, "B6", "CCS", 1, "timeout.ccs", "error", "charger"),
    (2011, "B8", "CST", 5, "timeout.cst", "warning", "charger"),
    (2011, "B9", "CSD", 10, "timeout.csd", "warning", "charger"),
]
GAPS = [
    (2015, "C5", "BROAA", 5, "timeout.bro", "error", "bms"),
    (2015, "C8", "BCL", 1, "timeout.bcl", "error", "bms"),
    (2015, "C9", "BCS", 5, "timeout.bcs", "error", "bms"),
    (2015, "C12", "BSM", 5, "timeout.bsm", "warning", "bms"),
    (2015, "B7", "CCS", 1, "timeout.ccs", "error", "charger"),
    (2011, "C8", "BCL", 1, "timeout.bcl", "error", "bms"),
    (2011, "C9", "BCS", 5, "timeout.bcs", "error", "bms"),
    (2011, "B7", "CCS", 1, "timeout.ccs", "error", "charger"),
]
COLUMNS = ("year", "timer", "step", "limit_s", "rule", "severity", "party")
MARGIN_S = 0.04


def timeouts(log):
    return [finding for finding in found(log.session(), "timeout.") if finding[0] != "timeout.tolerated"]


def test_the_cases_cover_every_timer_that_starts_on_the_bus():
    covered = {(f"gbt27930-{year}", timer) for year, timer, *_ in FIRST_WAITS + GAPS} | {
        ("gbt27930-2015", "B10")
    }
    assert covered == {
        (edition.name, timer.id) for edition in GBT27930.editions for timer in edition.timers if timer.start
    }


@pytest.mark.parametrize("year", [2011, 2015])
@pytest.mark.parametrize("charger_stops", [False, True])
def test_a_faultless_charge_has_no_finding(year, charger_stops):
    session = Charge(year, charger_stops=charger_stops).session()
    assert session["findings"] == []
    assert session["protocol"] == f"gbt27930-{year}"
    assert verdict(session) == ("completed", "charger" if charger_stops else "bms", None)


@pytest.mark.parametrize(COLUMNS, FIRST_WAITS)
def test_first_wait(year, timer, step, limit_s, rule, severity, party):
    def charge(wait_s):
        return Charge(year, seconds=1, charger_stops=step in ("BST", "BSD"), **{step: wait_s})

    assert timeouts(charge(limit_s - MARGIN_S)) == []
    # Both sides get over it here; `test_matrix` has each of them break the charge off.
    assert timeouts(charge(limit_s + MARGIN_S)) == [(rule, severity.replace("error", "warning"), party)]


@pytest.mark.parametrize(COLUMNS, GAPS)
def test_gap(year, timer, step, limit_s, rule, severity, party):
    charge = Charge(year, CROAA=8 if step == "BROAA" else 0)
    assert timeouts(charge.with_gap(step, limit_s - MARGIN_S)) == []
    assert timeouts(charge.with_gap(step, limit_s + MARGIN_S)) == [(rule, "warning", party)]
    if step != "BROAA":
        assert timeouts(charge.with_gap(step, limit_s + 0.6))[0] == (rule, severity, party)


@pytest.mark.parametrize(
    ("step", "limit_s", "party"),
    [
        ("BROAA", 5, "bms"),
        ("CROAA", 5, "charger"),
        ("BSD", 5, "bms"),
        ("CSD", 5, "charger"),
        ("BCL", 0.12, "bms"),
    ],
)
def test_a_first_wait_past_the_2011_text_is_only_a_deviation(step, limit_s, party):
    def findings(wait_s):
        return found(
            Charge(2011, seconds=1, charger_stops=step == "BSD", **{step: wait_s}).session(), "timeout."
        )

    assert findings(limit_s - 0.01) == []
    assert findings(limit_s + 0.06) == [("timeout.tolerated", "warning", party)]


@pytest.mark.parametrize(("step", "party"), [("BCL", "bms"), ("CCS", "charger")])
def test_2011_gaps_count_from_120_ms(step, party):
    assert found(Charge(2011).with_gap(step, 0.115).session()) == []
    assert found(Charge(2011).with_gap(step, 0.125).session()) == [("timeout.tolerated", "warning", party)]


def test_a_slow_first_ccs_of_2011_is_no_finding():
    assert found(Charge(2011, CCS=0.4).session()) == []


@pytest.mark.parametrize(("wait_s", "expected"), [(29.9, []), (30.1, [("timeout.crm", "info", None)])])
def test_b10_the_wait_for_a_new_handshake(wait_s, expected):
    """GB/T 18487.1-2023 B.4.7.4 lets a charger refuse one."""
    first = reporting(Charge().silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC", wait_s)
    again = Charge().since(1.05).retimed(lambda time_s: time_s - 1.1 + 4.1 + wait_s)
    assert timeouts(first + again) == [("timeout.ccs", "error", "charger"), *expected]


@pytest.mark.parametrize("year", [2011, 2015])
def test_b0_starts_off_the_bus_so_its_report_blames_nobody(year):
    log = reporting(Charge(CRM00=20), 10, "BEM", "F1 F0 F0 FC")
    session = log.session(protocol=f"gbt27930-{year}")
    assert found(session, "timeout.") == [("timeout.crm", "error", None)]
    assert verdict(session) == ("failed", None, None)


def paused(seconds, stop):
    data = {"BSM": "42 4B 01 4A 1B 00 C0", "CCS": "A0 0F A0 0F 00 00 FC", "CST": stop}
    data |= {"BCS": "A0 0F A0 0F 4F 11 32 0A 00", "CSD": "0A 00 00 00 01 00 00 00"}
    return Charge(
        seconds=seconds, charger_stops=True, data=data, periods={"BCL": 0.054, "CCS": 0.054}
    ).session()


def test_c13_the_pause():
    assert found(paused(599, "04 00 F0 F0")) == []
    assert found(paused(601, "04 00 F0 F0")) == [("timeout.pause", "error", "bms")]


def test_a_charger_that_ends_a_pause_within_the_tolerance_is_not_at_fault():
    assert verdict(paused(545, "10 00 F0 F0")) == ("failed", "charger", "bms")
    assert verdict(paused(535, "10 00 F0 F0")) == ("failed", "charger", "charger")


def test_a_charger_that_lets_a_pause_go_on():
    assert ("timeout.unreported", "warning", "charger") in found(paused(661, "04 00 F0 F0"))


def test_a_pause_flag_beside_flowing_current_is_no_pause():
    session = Charge(seconds=610, data={"BSM": "42 4B 01 4A 1B 00 C0"}).session()
    assert found(session, "timeout.") == []
    assert found(session, "value.pause") == [("value.pause_ignored", "info", None)]


def test_a_timeout_names_its_evidence():
    charge = Charge()
    log = charge.with_gap("CCS", 1.15)
    finding = one(log.session(), "timeout.ccs")
    assert (finding["message"], finding["expected"], finding["measured"]) == ("CCS", "1 s", "1.15 s")
    assert finding["clause"] == "GB/T 27930-2015 clause 10.3.3"
    assert finding["time_s"] == pytest.approx(charge.at["CCS"] + 2)
    before, after = (log.ordered()[frame - 1] for frame in finding["frames"])
    assert before[1] == after[1] == 0x1812F456
    assert after[0] - before[0] == pytest.approx(1.15)


def test_a_side_that_lets_its_timer_pass():
    assert timeouts(Charge().with_gap("CCS", 1.19)) == [("timeout.ccs", "warning", "charger")]
    assert timeouts(Charge().with_gap("CCS", 1.21)) == [
        ("timeout.ccs", "error", "charger"),
        ("timeout.unreported", "warning", "bms"),
    ]
