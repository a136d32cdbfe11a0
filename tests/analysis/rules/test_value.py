"""Values against each other, and what held a charge back. The usual charge asks for 100 A, and gets it."""

import pytest

from tests.charges import DATA, Charge
from tests.logs import found, one, verdict
from tests.matrix import changed_from, with_values

AMPS = {0: "A0 0F", 60: "48 0D", 100: "B8 0B", 102: "A4 0B", 110: "54 0B", 250: "DC 05", 300: "E8 03"}


def flowing(amps, demand=100, **options):
    data = {
        "BCL": f"A5 10 {AMPS[demand]} 02",
        "CCS": f"A0 0F {AMPS[amps]} 00 00 FD",
        "BCS": f"A0 0F {AMPS[amps]} 4F 11 32 0A 00",
        "CSD": "00 00 FF FF 01 00 00 00",
    }
    return Charge(data=data | options.pop("data", {}), **options)


@pytest.mark.parametrize(
    ("data", "rule", "party", "expected", "measured"),
    [
        ({"CML": "1C 25 7C 01 AC 0D E8 03"}, "value.contradiction", "charger", "50 A", "300 A"),
        ({"BSM": "42 4B 01 4C 1B 00 D0"}, "value.contradiction", "bms", "25 °C", "26 °C"),
        ({"BCP": "72 01 DA 05 2A 02 A5 10 73 F4 01 B8 0B"}, "value.contradiction", "bms", "400 V", "300 V"),
        ({"CML": "1C 25 88 13 DC 05 A0 0F"}, "value.no_overlap", None, "500 to 950 V", "426.1 V"),
        ({"BCL": "94 11 B8 0B 02"}, "value.demand_above_limit", "bms", "426.1 V", "450 V"),
        ({"BCS": "A0 0F B8 0B 7C 11 32 0A 00"}, "value.battery_above_limit", "bms", "3.7 V", "3.8 V"),
        ({"BSM": "42 78 01 4A 1B 00 D0"}, "value.battery_above_limit", "bms", "65 °C", "70 °C"),
        ({"BCS": "A0 0F 48 0D 4F 11 32 0A 00"}, "value.sides_apart", None, "100 A", "60 A"),
        ({"BCS": "10 0E B8 0B 4F 11 32 0A 00"}, "value.sides_apart", None, "400 V", "360 V"),
        ({"CSD": "00 00 30 00 01 00 00 00"}, "value.energy", "charger", "0.09 kWh", "4.8 kWh"),
        ({"CSD": "09 00 01 00 01 00 00 00"}, "value.energy", "charger", "8 s", "9 min"),
        ({"BCL": "A5 10 88 13 02"}, "value.current_sign", "bms", "0 A or less", "+100 A"),
    ],
)
def test_a_value_that_does_not_fit(data, rule, party, expected, measured):
    session = Charge(data=data).session()
    finding = one(session, rule)
    assert (finding["severity"], finding["party"]) == ("warning", party)
    assert (finding["expected"], finding["measured"]) == (expected, measured)
    assert session["outcome"] == "completed"


def test_output_above_demand_has_a_margin_and_must_last():
    assert found(flowing(102).session()) == []
    assert found(flowing(110, seconds=4).session()) == []
    assert found(flowing(110).session()) == [("value.output_above_demand", "warning", "charger")]


def test_a_charger_may_take_its_time_to_follow_a_lower_demand():
    """GB/T 34657.1 allows 20 A/s, so 12.5 s from 250 A to 0."""
    charge = flowing(250, 250, seconds=30)
    lowered = with_values(charge, 5, "BCL", 2, AMPS[0])
    in_time = with_values(with_values(lowered, 11, "CCS", 2, AMPS[0]), 11, "BCS", 2, AMPS[0])
    assert found(in_time.session(), "value.output") == []
    assert found(lowered.session(), "value.output") == [("value.output_above_demand", "warning", "charger")]


def test_following_a_demand_that_is_too_high_is_the_vehicles_doing():
    assert found(flowing(300, 300).session(), "value.") == [("value.demand_above_limit", "warning", "bms")]


@pytest.mark.parametrize(("measured", "severity"), [("A0 0F", "warning"), ("94 11", "error")])
def test_a_voltage_above_the_limit_is_an_error_if_both_sides_measure_it(measured, severity):
    log = with_values(with_values(Charge(), 3, "CCS", 0, "94 11"), 3, "BCS", 0, measured)
    assert found(log.session(), "value.output_above_limit") == [
        ("value.output_above_limit", severity, "charger")
    ]


@pytest.mark.parametrize(("soc", "is_odd"), [("34", False), ("28", True), ("3C", True)])
def test_soc_that_falls_or_jumps(soc, is_odd):
    log = with_values(Charge(data={"BSD": soc + DATA["BSD"][2:]}), 5, "BCS", 6, soc)
    assert found(log.session()) == [("value.soc", "warning", "bms")] * is_odd


@pytest.mark.parametrize(
    ("state", "rule", "severity"),
    [
        ("42 4B 01 4A 1B 40 D0", "fault.alarm_ignored", "error"),
        ("42 4B 01 4A 1B 00 C0", "value.pause_ignored", "warning"),
    ],
)
def test_current_must_end_on_an_alarm_or_a_pause(state, rule, severity):
    ignored = changed_from(flowing(100, seconds=14), 4, "BSM", state)
    assert (rule, severity, "charger") in found(ignored.session())
    obeyed = with_values(with_values(ignored, 4.9, "CCS", 2, AMPS[0]), 4.9, "BCS", 2, AMPS[0])
    assert found(obeyed.session(), rule) == []


def test_current_must_end_on_a_stop():
    charge = Charge(CST=4)
    log = charge.repeat("CCS", DATA["CCS"], charge.at["BST"] + 0.03, charge.at["CST"], 0.05)
    assert ("value.stop_ignored", "error", "charger") in found(log.session())


def test_the_time_is_split_by_what_held_the_current_back():
    charge = flowing(100, seconds=100, data={"CML": "1C 25 7C 01 54 0B A0 0F"})
    log, start_s = charge, charge.at["CCS"]
    # The charger's maximum is 110 A.
    for after_s, demand, amps in ((10, 250, 110), (30, 250, 60), (70, 250, 0)):
        log = with_values(log, start_s + after_s, "BCL", 2, AMPS[demand])
        log = with_values(
            with_values(log, start_s + after_s, "CCS", 2, AMPS[amps]), start_s + after_s, "BCS", 2, AMPS[amps]
        )
    session = changed_from(log, start_s + 69.9, "BSM", "42 4B 01 4A 1B 00 C0").session()
    expected = {"vehicle": 10, "charger_maximum": 20, "below_both": 40, "paused": 30, "unknown": 0}
    assert session["limited_s"] == pytest.approx(expected, abs=0.3)
    assert sum(session["limited_s"].values()) == pytest.approx(session["charging_s"], abs=0.01)
    assert (session["peak_kw"], session["soc_gain"]) == (44, 1)
    assert session["energy_kwh"] == pytest.approx(0.4 * (100 * 10 + 110 * 20 + 60 * 40) / 3600, abs=0.005)
    assert "The charger held 60 A" in session["summary"].replace("the charger", "The charger")
    assert verdict(session) == ("completed", "bms", None)


def test_a_charger_that_gives_nothing_is_no_all_clear():
    session = flowing(0).session()
    assert "no current" in session["summary"]
    assert "Suggestion: measure the voltage at the plug" in session["summary"]
    assert found(session) == [("value.below_demand", "info", None)]


def test_a_trouble_code_is_put_in_words():
    """SPN 3086 is the highest temperature in BSM, and FMI 2 the battery's temperature."""
    finding = one(Charge().frame(3, 0x182056F4, "0E 0C 10 01").session(), "fault.trouble_code")
    assert "SPN 3086, FMI 2 (battery temperature, BSM max_temperature)" in finding["text"]


def test_a_rise_in_soc_that_the_output_cannot_explain_accuses_nobody():
    """A fifth of BCP's 55.4 kWh, against 40 kW for 30 s."""
    log = flowing(100, seconds=30)
    for gain in range(1, 21):
        log = with_values(log, 2 + gain, "BCS", 6, f"{50 + gain:02X}")
    finding = one(log.session(), "value.energy")
    assert [finding[key] for key in ("party", "expected", "measured")] == [None, "11.08 kWh", "0.33 kWh"]


def test_a_current_that_falls_as_the_voltage_rises_is_named_a_constant_power():
    log = flowing(100, 250, seconds=60)
    for step, volts in enumerate(range(330, 420, 8)):
        raws = (10 * volts, round(4000 - 330_000 / volts))
        content = b"".join(raw.to_bytes(2, "little") for raw in raws).hex()
        log = with_values(with_values(log, 2 + 5 * step, "CCS", 0, content), 2 + 5 * step, "BCS", 0, content)
    assert "held 33 kW" in one(log.session(), "value.below_demand")["text"]
