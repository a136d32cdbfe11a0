"""The 2023 edition, discharge, several guns and gateways."""

import pytest

from tests.charges import Charge
from tests.logs import Log, found, one, verdict

# 50 A out of the battery, in mode 3, with "discharge allowed".
DISCHARGE = {
    "BCL": "A0 0F 94 11 03",
    "BCS": "A0 0F 94 11 4F 11 32 0A 00",
    "CCS": "A0 0F 94 11 00 00 FD",
    "BSM": "42 4B 01 4A 1B 00 E0",
}


def complaints(session):
    return [finding for finding in found(session) if finding[1] != "info"]


@pytest.mark.parametrize(
    ("can_id", "data", "code"),
    [
        (0x183656F4, "94 11 B8 0B 14 FF FF FF", "BDC"),
        (0x103956F4, "F0 FD", "BDST"),
        (0x103AF456, "F0 FD", "EDST"),
        (0x183DF456, "0A 00 05 00", "ESD"),
        (0x1828F456, "01 01 00", "CDC"),
        (0x183056F4, "94 11 B8 0B 2C 01 14", "BCPP"),
        (0x1831F456, "4C 1D D0 07 94 11 A0 0F", "CMLP"),
        (0x1832F456, "01 64 14", "CCD"),
        (0x1C3456F4, "1E 00 E8 03 FF FF FF FF", "BCSP"),
        (0x1833F456, "05 00 0A 00 01 00 00 00", "CSDP"),
    ],
)
def test_a_discharge_is_named_and_held_against_nobody(can_id, data, code):
    log = Charge(seconds=12, data=DISCHARGE).frame(2.5, can_id, data)
    (line,) = [line for line in log.decode() if line["id"] == f"{can_id:08X}"]
    assert line["message"] == code and not line["signals"]
    session = log.session()
    assert (session["protocol"], session["current_coding"]) == ("gbt27930-2015", "standard")
    assert not complaints(session) and "discharge" in one(session, "capture.variant")["text"]


@pytest.mark.parametrize("can_id", [0x1855F456, 0x185656F4, 0x1857F456, 0x185856F4, 0x1859F456, 0x186256F4])
def test_one_guns_share_is_not_compared_with_the_total(can_id):
    half = {"CCS": "A0 0F AC 0D 00 00 FD"}
    assert found(Charge(seconds=40, data=half).session(), "value.sides_apart")
    session = Charge(seconds=40, data=half).frame(2.5, can_id, "01" + "FF" * 7).session()
    assert not found(session, "value.") and "guns" in one(session, "capture.variant")["text"]


def test_a_gateway_is_not_held_to_a_batterys_values():
    session = Charge(data={"BHM": "00 00 01 02", "BCL": "A5 10 B8 0B 02 01 02"}).session()
    assert not complaints(session) and "gateway" in one(session, "capture.variant")["text"]


def test_connector_temperatures_are_not_taken_for_discharge_limits():
    log = Charge().frame(2.5, 0x183056F4, "50 50 00 00 00 00 00 00")
    assert [line["message"] for line in log.decode() if line["id"] == "183056F4"] == [None]


@pytest.mark.parametrize(
    ("code", "data", "key"),
    [
        ("BST", "00 00 00 D0", "parameter_mismatch"),
        ("CST", "00 00 10 C0", "self_check_fault"),
        ("CST", "00 00 40 C0", "precharge_fault"),
        ("CST", "00 00 00 D0", "parameter_mismatch"),
        ("CEM", "FC F0 C0 C4", "bsm_timeout"),
    ],
)
def test_the_flags_of_2023(code, data, key):
    log = Charge().until(3).send(3.01, code, data)
    assert [name for name, value in log.decode()[-1]["signals"].items() if value in ("yes", "timeout")] == [
        key
    ]
    assert "2023" in one(log.session(), "capture.variant")["text"]


def test_a_bsm_timeout_ends_a_charge_of_2023():
    log = Charge(seconds=20).silenced("BSM", 3).until(8.2).repeat("CEM", "FC F0 C0 C4", 8.2, 9, 0.25)
    assert verdict(log.session())[::2] == ("failed", "bms")


def test_the_2021_draft_is_not_read_as_v1():
    log = Log.parse("""
        0C3CF456 00 02 00 00 FF FF FF FF
        0C3C56F4 00 01 02 00 00 FF FF 01
        1801F456 00 08 31 00 FF FF FF FF
        100256F4 12 01 01 01 01 01 01 FF
    """)
    assert {line["message"] for line in log.decode()} == {None}


def test_fill_after_bhm_makes_no_gateway():
    assert not found(Charge(data={"BHM": "00 00 FF FF FF FF FF FF"}).session(), "capture.variant")


def test_a_wait_that_nobody_reports_is_not_judged_in_a_discharge():
    log = Charge(seconds=12).with_gap("CCS", 2)
    assert found(log.session(), "timeout.ccs") == [("timeout.ccs", "error", "charger")]
    assert found(log.frame(2.5, 0x1832F456, "01 64 14").session(), "timeout.") == []
