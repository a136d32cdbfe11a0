"""Currents above 400 A. Raw values are worked out from the formulas in docs/beyond-2015.md."""

import json

import pandas as pd
import pytest

from sniffer import analyze
from tests.charges import Charge, reporting
from tests.conftest import shared
from tests.logs import Log, found, one, verdict
from tests.tui.test_screens import LARGE, in_a_loop, viewing

CFC, BFC = 0x1830F456, 0x183156F4
FAST = {"CRM00": "00 46 41 53 54 31 32 33", "CRMAA": "EE 46 41 53 54 31 32 33"}
TOTALS = {"CSD": "00 00 05 00 01 00 00 00"}
SC1 = {"CHM": "31 43 53"}


def word(raw):
    return (raw % 65536).to_bytes(2, "little").hex()


def vehicle(limit, amps):
    return {
        "BCP": f"72 01 {word(limit)} 2A 02 A5 10 73 F4 01 C6 0E",
        "BCL": f"A5 10 {word(amps)} 02",
        "BCS": f"A0 0F {word(amps)} 4F 11 32 0A 00",
    }


def charger(limit, amps, zero):
    return {"CML": f"1C 25 7C 01 {word(limit)} {word(zero)}", "CCS": f"A0 0F {word(amps)} 00 00 FD"}


def charge(zero, step=-10, **data):
    """600 A at 400 V for 8 s, under limits of 800 A."""
    limit, amps = zero + 800 * step, zero + 600 * step
    return Charge(data=vehicle(limit, amps) | charger(limit, amps, zero) | TOTALS | data)


def exchange(log, offer, reply=None):
    for time_s in (0.105, 0.355):
        log.frame(time_s, CFC, f"{offer} FF FF FF FF FF FF")
        if reply:
            log.frame(time_s + 0.03, BFC, f"{reply} FF FF FF FF FF FF")
    return log


CODED = {
    "wrapped": ("wrapped", 400, charge(4000)),
    "cfc": ("cfc", 1000, exchange(charge(10000), "0A F1", "0A F1")),
    "cfc with other counts": ("cfc", 1200, exchange(charge(12000), "0C D2", "0C D1")),
    "sc1": ("sc1", 3000, charge(30000, **SC1)),
    "fast, negative": ("fast", 0, charge(0, **FAST)),
    "fast, positive": ("fast", 0, charge(0, 10, **FAST)),
}


@pytest.mark.parametrize("name", CODED)
def test_each_coding_gives_600_amperes_everywhere(tmp_path, name):
    coding, offset, log = CODED[name]
    session = log.session()
    assert (session["current_coding"], session["current_offset_a"]) == (coding, -offset)
    assert verdict(session) == ("completed", "bms", None)
    assert {severity for _, severity, _ in found(session)} == {"info"}
    assert one(session, "value.current_scheme")["measured"] == coding
    assert session["peak_kw"] == 240
    assert session["energy_kwh"] == pytest.approx(240 * 8 / 3600, rel=0.02)
    lines = {line["message"]: line["signals"] for line in log.decode()}
    assert [lines[code]["max_current"] for code in ("BCP", "CML")] == [-800, -800]
    assert [lines["BCL"]["current_demand"], lines["BCS"]["current"], lines["CCS"]["current"]] == [-600] * 3
    table = analyze(log.write(tmp_path / "a.log")).charging()
    assert set(table["output_current"].dropna()) == {-600}


@pytest.mark.parametrize("reply", [None, "0A C1", "0C F1"], ids=["none", "waiting", "another offset"])
def test_an_offer_that_is_not_taken_changes_nothing(reply):
    log = Charge()
    log.send(log.at["CCS"] - 0.005, "CCS", "A0 0F A0 0F 00 00 FD")
    session = exchange(log, "0A F2", reply).session()
    assert (session["current_coding"], session["peak_kw"]) == ("standard", 40)
    assert "1000 A" in one(session, "value.current_scheme")["text"]


DOUBTFUL = {
    "the reply is not in the log": exchange(charge(10000, CCS="A0 0F B8 0B 00 00 FD"), "0A F1"),
    "SC1 on one side": Charge(data=SC1 | charger(22000, 29000, 30000)),
    "no marker": charge(30000),
    "no marker, but CML's least current": Charge(data=vehicle(4000, 4000) | charger(4000, 4000, 10000)),
    "signed, with no handshake": charge(0, **FAST).since(1.19),
    "FAST, then not": Charge().send(1.15, "CRM", FAST["CRMAA"]),
    "a discharge of 2000 A": charge(30000).frame(2, 0x183656F4, "94 11 B8 0B 14 FF FF FF"),
    "wrapped far past the limit": charge(4000, CCS=f"A0 0F {word(-15000)} 00 00 FD"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_doubtful_currents_are_marked_and_used_for_nothing(sniffer, tmp_path, name):
    log = DOUBTFUL[name]
    session, path = log.session(), log.write(tmp_path / "a.log")
    assert session["current_coding"] == "doubtful" and "CCS.current" in session["doubtful"]
    assert verdict(session) == ("completed", "bms", None)
    assert session["peak_kw"] is None and session["energy_source"] != "output"
    assert {party for rule, _, party in found(session, "value.") if "coding" not in rule} <= {None}
    assert analyze(path).charging()["output_current"].isna().all()
    assert all("(doubtful)" in line for line in sniffer("decode", path).out.splitlines() if " CCS " in line)


def test_the_option_overrides_the_evidence(sniffer, tmp_path):
    path = charge(30000).write(tmp_path / "a.log")
    (capture,) = json.loads(sniffer("check", path, "--json", "--current-offset", 3000).out)["captures"]
    assert [capture["sessions"][0][key] for key in ("current_coding", "peak_kw")] == ["override", 240]
    sniffer("export", path, "--current-offset", 3000, "-o", tmp_path / "trace")
    assert analyze(tmp_path / "trace").sessions["peak_kw"].tolist() == [240]
    assert set(analyze(path, current_offset=-3000).charging()["output_current"].dropna()) == {-600}


@pytest.mark.parametrize("offset", ["nan", "1e9", "many"])
def test_an_impossible_offset_is_refused(sniffer, tmp_path, offset):
    result = sniffer("check", Charge().write(tmp_path / "a.log"), "--current-offset", offset)
    assert result.code == 2 and "offset" in result.err


@pytest.mark.parametrize("year", [2011, 2015])
def test_a_standard_charge_after_another_coding_is_not_reinterpreted(year):
    log = CODED["cfc"][2] + Charge(year).retimed(lambda time_s: time_s + 300)
    sessions = log.check()["sessions"]
    assert [(each["current_coding"], each["peak_kw"]) for each in sessions] == [
        ("cfc", 240),
        ("standard", 40),
    ]


def test_the_real_600_ampere_charge(sniffer, tmp_path):
    path = shared("captures/v11_600_amps.csv")
    (session,) = json.loads(sniffer("check", path, "--json").out)["captures"][0]["sessions"]
    assert session["current_coding"] == "wrapped" and verdict(session) == ("completed", "bms", None)
    assert "error" not in {severity for _, severity, _ in found(session)}
    # From 95 to 100 % of 700 kWh, in whole percent.
    assert 0.04 * 700 < session["energy_kwh"] < 0.06 * 700
    # The vehicle measured far less than the charger, so the charger's excess over the demand is not proven.
    assert "regulation" not in session["summary"]
    assert "current=-598.7A" in sniffer("decode", path).out
    sniffer("export", path, "-o", tmp_path / "trace")
    (table,) = [each for each in (tmp_path / "trace").rglob("*") if each.stem == "CCS"]
    for amps in (pd.read_parquet(table)["current"], analyze(tmp_path / "trace").charging()["output_current"]):
        assert -598.7 in set(amps.round(1)) and amps.max() <= 0


@in_a_loop
async def test_the_screen():
    async with viewing(CODED["wrapped"][2], LARGE) as user:
        await user.sees("Current 600.0 A 600.0 A 600.0 A", "Max current 800.0 A 800.0 A")
        await user.press("2", "current=-600.0A")


def test_an_overcurrent_is_reported_where_both_limits_wrap():
    session = Charge(seconds=12, data=vehicle(-1000, -1000) | charger(-1000, -2000, 4000)).session()
    assert session["current_coding"] == "wrapped"
    assert one(session, "value.output_above_limit")["measured"] == "600 A"


def test_one_odd_value_makes_no_wrapped_charge():
    session = Charge().send(4.001, "CCS", "A0 0F FE FF 00 00 FD").session()
    assert (session["current_coding"], session["peak_kw"]) == ("doubtful", None)


def test_the_opening_of_the_next_charge_says_nothing_about_this_one():
    early = exchange(Log(), "0A F1", "0A F1").frame(0.5, 0x1828F456, "01 01 00")
    log = Charge() + early.retimed(lambda s: s + 14) + charge(10000).retimed(lambda s: s + 15)
    first, second = log.check()["sessions"]
    assert (first["current_coding"], first["peak_kw"], found(first, "capture.variant")) == (
        "standard",
        40,
        [],
    )
    assert second["current_coding"] == "doubtful"


def test_the_flag_of_bsm_before_charging_is_taken_for_an_unanswered_offer():
    session = reporting(exchange(Charge(), "0A F1"), 1.15, "CEM", "FC F0 C0 F4").session()
    assert (session["cause"], session["blame"]) == ("timeout.unnamed", None)
    assert "its offer of a current offset" in one(session, "timeout.unnamed")["text"]
