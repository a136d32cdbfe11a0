"""The special cases by which findings become a cause or a consequence."""

from tests.charges import DATA, Charge
from tests.logs import Log, found, verdict


def test_a_charger_that_stops_without_a_reason_as_a_cell_passes_its_limit_blames_the_cell():
    charge = Charge(charger_stops=True, data={"CST": "00 00 F0 F0"})
    assert verdict(charge.session()) == ("completed", "charger", None)
    # 3.90 V, against the 3.70 V that BCP allows.
    high = Charge(charger_stops=True, data={"CST": "00 00 F0 F0", "BCS": "A0 0F B8 0B 86 11 32 0A 00"})
    session = (charge.until(charge.at["CST"] - 1) + high.since(charge.at["CST"] - 1)).session()
    assert (verdict(session), session["cause"]) == (("failed", "charger", "bms"), "value.battery_above_limit")


def test_of_two_alarms_at_once_neither_is_the_consequence_of_the_other():
    charge = Charge(charger_stops=True, data={"CST": "10 00 F0 F0"})
    # Cell voltage too high, and battery too hot.
    alarmed = charge.changed("BSM", "42 4B 01 4A 1B 41 D0")
    session = (charge.until(charge.at["CST"] - 0.6) + alarmed.since(charge.at["CST"] - 0.6)).session()
    alarms = [(f["severity"], f["caused_by"]) for f in session["findings"] if f["rule"] == "fault.alarm"]
    assert (session["blame"], alarms) == ("bms", [("error", None)] * 2)


def ignored_brm(start_s, reports_s):
    """The charger answers no RTS for BRM. The vehicle turns from BRM to BEM without a pause."""
    end_s = start_s + 5.1
    log = Log().repeat("CRM", DATA["CRM00"], start_s, end_s, 0.25)
    log.repeat("BRM", DATA["BRM"], start_s + 0.03, end_s, 0.25, answered=False)
    return log.repeat("BEM", "F4 F0 F0 FC", end_s + 0.01, end_s + reports_s, 0.25)


def test_a_side_that_returns_from_its_error_message_within_a_second_begins_a_new_attempt():
    session = (ignored_brm(0, 0.6) + ignored_brm(5.75, 0.6)).session()
    assert (session["retries"], session["blame"]) == (1, "charger")


def test_what_broke_one_attempt_is_no_mere_warning_where_the_log_ends_in_the_next():
    session = (ignored_brm(0, 2) + ignored_brm(7.2, 2).until(9)).session()
    assert found(session, "transport.no_cts") == [("transport.no_cts", "error", "charger")]
