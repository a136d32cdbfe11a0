"""Literal payloads with the values that the standard's tables give for them."""

import pytest

from tests.charges import DATA, V1_0
from tests.logs import IDS, Log

BRM = (
    "01 01 00 06 B4 00 39 13 4B 4C 49 45 01 00 00 00 1E 01 01 01 00 00 01 FF" + " 00" * 17 + " 83" + " FF" * 7
)


def signals(code, data, year=2015):
    (line,) = Log().send(0, code, data).decode(protocol=f"gbt27930-{year}")
    assert line["message"] == code
    return line["signals"]


def single(can_id, data):
    (line,) = Log().frame(0, can_id, data).decode()
    return line


@pytest.mark.parametrize(
    ("code", "data", "expected"),
    [
        ("CHM", "01 01 00", {"protocol_version": "V1.1"}),
        ("CHM", "00 01 00", {"protocol_version": "V1.0"}),
        ("CHM", "00 01 01", {"protocol_version": "V1.1"}),
        ("CHM", "31 43 53", {"protocol_version": "SC1"}),
        ("BHM", "A5 10", {"max_voltage": 426.1}),
        (
            "CRM",
            "AA 01 01 01 01 31 32 33",
            {"recognition": "recognized", "charger_number": 16843009, "region_code": "123"},
        ),
        (
            "CRM",
            "00 FF FF FF FF FF FF FF",
            {"recognition": "not_recognized", "charger_number": 0xFFFFFFFF, "region_code": None},
        ),
        (
            "BRM",
            BRM,
            {
                "protocol_version": "V1.1",
                "battery_type": "ternary",
                "rated_capacity": 18.0,
                "rated_voltage": 492.1,
                "manufacturer": "KLIE",
                "pack_serial": "0x01000000",
                "production_year": 2015,
                "production_month": 1,
                "production_day": 1,
                "production_date": "2015-01-01",
                "charge_count": 1,
                "ownership": "owned",
                "reserved": None,
                "vin": None,
                "software_version": "build 131",
            },
        ),
        (
            "BCP",
            "72 01 DA 05 2A 02 A5 10 73 08 03 C6 0E",
            {
                "max_cell_voltage": 3.7,
                "max_current": -250.2,
                "nominal_energy": 55.4,
                "max_voltage": 426.1,
                "max_temperature": 65,
                "soc": 77.6,
                "battery_voltage": 378.2,
            },
        ),
        ("CTS", "36 24 08 16 05 15 20", {"time": "2015-05-16 08:24:36"}),
        ("CTS", "36 24 08 16 05 20 15", {"time": "2015-05-16 08:24:36"}),
        ("CTS", "00 00 08 09 07 15 14", {"time": "2021-07-09 08:00:00"}),
        ("CTS", "1A 06 14 14 15 00 00", {"time": "0x1A061414150000"}),
        ("CTS", "FF FF FF FF FF FF FF FF", {"time": None}),
        (
            "CML",
            "1C 25 7C 01 DC 05 A0 0F",
            {"max_voltage": 950.0, "min_voltage": 38.0, "max_current": -250.0, "min_current": 0.0},
        ),
        ("BRO", "00", {"ready": "not_ready"}),
        ("BRO", "FF", {"ready": "invalid"}),
        ("CRO", "AA", {"ready": "ready"}),
        ("CRO", "55", {"ready": "unknown_0x55"}),
        (
            "BCL",
            "A5 10 58 0E 02",
            {"voltage_demand": 426.1, "current_demand": -32.8, "mode": "constant_current"},
        ),
        (
            "BCL",
            "FF FF 00 00 01",
            {"voltage_demand": None, "current_demand": -400.0, "mode": "constant_voltage"},
        ),
        ("BCL", "A5 10 58", {"voltage_demand": 426.1, "current_demand": None, "mode": None}),
        (
            "BCS",
            "6B 13 82 0F 8B 11 61 0A 00",
            {
                "voltage": 497.1,
                "current": -3.0,
                "max_cell_voltage": 3.95,
                "max_cell_group": 1,
                "soc": 97,
                "remaining_time": 10,
            },
        ),
        (
            "CCS",
            "05 0F 58 0E 00 00 FD",
            {"voltage": 384.5, "current": -32.8, "elapsed_time": 0, "charging_permitted": "permitted"},
        ),
        (
            "CCS",
            "05 0F A0 0F 05 00 FC FF",
            {"voltage": 384.5, "current": 0.0, "elapsed_time": 5, "charging_permitted": "paused"},
        ),
        (
            "BSM",
            "42 4B 01 4A 1B 00 D0",
            {
                "max_cell_number": 67,
                "max_temperature": 25,
                "max_temperature_point": 2,
                "min_temperature": 24,
                "min_temperature_point": 28,
                "cell_voltage_state": "normal",
                "soc_state": "normal",
                "overcurrent": "no",
                "overtemperature": "no",
                "insulation_fault": "no",
                "connector_fault": "no",
                "charging_permitted": "permitted",
            },
        ),
        (
            "BSM",
            "FF 4B 01 4A 1B 96 CD",
            {
                "max_cell_number": 256,
                "max_temperature": 25,
                "max_temperature_point": 2,
                "min_temperature": 24,
                "min_temperature_point": 28,
                "cell_voltage_state": "too_low",
                "soc_state": "too_high",
                "overcurrent": "yes",
                "overtemperature": "not_credible",
                "insulation_fault": "yes",
                "connector_fault": None,
                "charging_permitted": "forbidden",
            },
        ),
        (
            "BMV",
            "73 11 74 F1 FF FF 75 01 76 21",
            {"cell_voltages": [3.71, 3.72, None, 3.73, 3.74], "cell_groups": [1, 15, None, 0, 2]},
        ),
        ("BMT", "4B 00 FF FA 32 32 32 32 33", {"temperatures": [25, -50, None, 200, 0, 0, 0, 0, 1]}),
        ("BSP", "01 02 03 04 05 06 07 08 09", {"reserved": "0x010203040506070809"}),
        (
            "BSD",
            "4D 4D 01 4E 01 35 36",
            {
                "soc": 77,
                "min_cell_voltage": 3.33,
                "max_cell_voltage": 3.34,
                "min_temperature": 3,
                "max_temperature": 4,
            },
        ),
        ("CSD", "00 00 01 00 01 01 01 01", {"elapsed_time": 0, "energy": 0.1, "charger_number": 16843009}),
    ],
)
def test_2015(code, data, expected):
    assert signals(code, data) == expected


@pytest.mark.parametrize(
    ("code", "data", "expected"),
    [
        (
            "CRM",
            "AA 01 41 42 2D 43 44 FF",
            {"recognition": "recognized", "charger_number": 1, "region_code": "AB-CD"},
        ),
        (
            "CRM",
            "00 FF FF FF FF FF FF FF",
            {"recognition": "not_recognized", "charger_number": None, "region_code": None},
        ),
        ("CML", "4C 1D 7C 01 DC 05", {"max_voltage": 750.0, "min_voltage": 38.0, "max_current": -250.0}),
        ("CCS", "05 0F 58 0E 00 00 00 00", {"voltage": 384.5, "current": -32.8, "elapsed_time": 0}),
        (
            "BCS",
            "6B 13 82 0F 8B 01 61 0A 00",
            {
                "voltage": 497.1,
                "current": -3.0,
                "max_cell_voltage": 3.95,
                "max_cell_group": 1,
                "soc": 97,
                "remaining_time": 10,
            },
        ),
        (
            "BMV",
            "73 11 73 01 73 F1 73 01 73 01",
            {"cell_voltages": [3.71] * 5, "cell_groups": [2, 1, 16, 1, 1]},
        ),
        ("CSD", "3C 00 5F 01 07", {"elapsed_time": 60, "energy": 35.1, "charger_number": 7}),
    ],
)
def test_2011(code, data, expected):
    assert signals(code, data, 2011) == expected


@pytest.mark.parametrize(
    ("last_bytes", "expected"),
    [
        ("10 0A 0B 07 DF FF FF FF", "2015-11-10 build 16"),
        ("00 01 04 E7 07 FF FF 00", "2023-04-01 build 0"),
        ("10 0A 0B 07 08 FF FF FF", "2055-11-10 build 16"),
        ("10 0A 0B 15 20 FF FF FF", "0x100A0B1520FFFFFF"),
        ("FF FF FF FF FF FF FF FF", None),
        ("", None),
    ],
)
def test_software_version(last_bytes, expected):
    assert signals("BRM", bytes.fromhex(BRM)[:41].hex() + last_bytes)["software_version"] == expected


@pytest.mark.parametrize(
    ("vin", "expected"),
    [
        (b"LTEST000000000001", "LTEST000000000001"),
        (b"LTEST  \x00" + b"\xff" * 9, "LTEST"),
        (b"\xff" * 17, None),
        (b"\x1b" * 17, "0x" + "1B" * 17),
    ],
)
def test_vin(vin, expected):
    assert signals("BRM", bytes.fromhex(BRM)[:24].hex() + vin.hex())["vin"] == expected


FLAGS = {
    (2015, "BST"): "soc_reached total_voltage_reached cell_voltage_reached charger_stopped insulation_fault "
    "output_connector_overtemp bms_component_overtemp charging_connector_fault battery_overtemp "
    "hv_relay_fault checkpoint2_fault other_fault overcurrent voltage_abnormal parameter_mismatch -",
    (2011, "BST"): "soc_reached total_voltage_reached cell_voltage_reached - insulation_fault "
    "output_connector_overtemp bms_component_overtemp charging_connector_fault battery_overtemp "
    "other_fault - - overcurrent voltage_abnormal - -",
    (2015, "CST"): "condition_reached manual_stop fault_stop bms_stopped charger_overtemp connector_fault "
    "internal_overtemp energy_not_deliverable emergency_stop other_fault self_check_fault precharge_fault "
    "current_mismatch voltage_abnormal parameter_mismatch -",
    (
        2011,
        "CST",
    ): "condition_reached manual_stop fault_stop - charger_overtemp connector_fault internal_overtemp "
    "energy_not_deliverable emergency_stop other_fault - - current_mismatch voltage_abnormal - -",
}


def raised(code, data, year=2015):
    return [key for key, value in signals(code, data, year).items() if value == "yes"]


@pytest.mark.parametrize(("year", "code"), FLAGS)
def test_every_stop_flag_in_its_place(year, code):
    for position, key in enumerate(FLAGS[year, code].split()):
        assert raised(code, (1 << 2 * position).to_bytes(4, "little").hex(), year) == [key][: key != "-"]


@pytest.mark.parametrize(
    ("year", "code", "data", "expected"),
    [
        (2015, "BST", "01 00 00 F0", "soc_reached"),
        (2015, "BST", "40 00 00 F0", "charger_stopped"),
        (2015, "CST", "04 00 F0 F0", "manual_stop"),
        (2015, "CST", "40 00 F0 F0", "bms_stopped"),
        (2015, "CST", "10 00 F1 F0", "fault_stop emergency_stop"),
        (2011, "BST", "C1 00 F0 F0", "soc_reached"),
        (2011, "BST", "C0 00 F4 F0", "other_fault"),
        (2011, "CST", "C4 00 F0 F0", "manual_stop"),
        (2011, "CST", "C0 00 F0 F0", ""),
        (2015, "BEM", "F0 F0 F0 FC", ""),
        (2015, "BEM", "F1 F0 F0 FC", "crm00_timeout"),
        (2015, "BEM", "F4 F0 F0 FC", "crmaa_timeout"),
        (2015, "BEM", "F0 F1 F0 FC", "cml_timeout"),
        (2015, "BEM", "F0 F4 F0 FC", "cro_timeout"),
        (2015, "BEM", "F0 F0 F1 FC", "ccs_timeout"),
        (2015, "BEM", "F0 F0 F4 FC", "cst_timeout"),
        (2015, "BEM", "F0 F0 F0 FD", "csd_timeout"),
        (2015, "CEM", "FC F0 C0 FC", ""),
        (2015, "CEM", "FD F0 C0 FC", "brm_timeout"),
        (2015, "CEM", "FC F1 C0 FC", "bcp_timeout"),
        (2015, "CEM", "FC F4 C0 FC", "bro_timeout"),
        (2015, "CEM", "FC F0 C1 FC", "bcs_timeout"),
        (2015, "CEM", "FC F0 C4 FC", "bcl_timeout"),
        (2015, "CEM", "FC F0 D0 FC", "bst_timeout"),
        (2015, "CEM", "FC F0 C0 FD", "bsd_timeout"),
        (2015, "CEM", "FC F0 C0 F4", "bsm_timeout"),
    ],
)
def test_flags(year, code, data, expected):
    assert raised(code, data, year) == expected.split()


CONNECTOR = {"spn": 3522, "fmi": 7, "failure": "charger_connector", "count": 1}


@pytest.mark.parametrize(
    ("can_id", "data", "code", "sender", "expected"),
    [
        (0x1820F456, "C2 0D 38 01", "DM1", "charger", {"trouble_codes": [CONNECTOR]}),
        (
            0x182156F4,
            "C2 0D 38 7F FF FF FF FF",
            "DM2",
            "bms",
            {"trouble_codes": [CONNECTOR | {"count": None}]},
        ),
        (0x1822F456, "02 05", "DM3", "charger", {"active_codes": 2, "past_codes": 5}),
        (0x1823F456, "", "DM4", "charger", {}),
        (0x182456F4, "", "DM5", "bms", {}),
        (
            0x182556F4,
            "06 C2 0D 38 01 AB CD",
            "DM6",
            "bms",
            {"length": 6, **CONNECTOR, "parameters": "0xABCD"},
        ),
        (0x18EAF456, "00 23 00", "RQST", "charger", {"pgn": 8960}),
        (
            0x18E8FFF4,
            "00 FF FF FF 56 00 23 00",
            "ACKM",
            "bms",
            {"control": "positive", "group_function": None, "address": 0x56, "pgn": 8960},
        ),
        (0x1C1556F4, "73 11", "BMV", "bms", {"cell_voltages": [3.71], "cell_groups": [1]}),
        (0x181956F4, "", "BST", "bms", dict.fromkeys(FLAGS[2015, "BST"].split()[:-1])),
    ],
)
def test_single_frames(can_id, data, code, sender, expected):
    line = single(can_id, data)
    assert (line["message"], line["sender"], line["signals"]) == (code, sender, expected)


def test_a_long_list_of_trouble_codes():
    codes = signals("DM1", "C2 0D 38 01 C2 0D 30 02 C2 0D 40 01")["trouble_codes"]
    assert [(code["spn"], code["fmi"], code["count"]) for code in codes] == [
        (3522, 7, 1),
        (3522, 6, 2),
        (3522, 8, 1),
    ]


@pytest.mark.parametrize("can_id", [0x1810F456, 0x181056E5, 0x1826F8F4, 0x191056F4, 0x1810FFF4, 0x1840F456])
def test_other_addresses_pages_and_formats_stay_raw(can_id):
    line = single(can_id, "A5 10 58 0E 02")
    assert (line["message"], line["protocol"], line["id"], line["data"], line["signals"]) == (
        None,
        None,
        f"{can_id:08X}",
        "A510580E02",
        {},
    )


def test_a_long_message_takes_its_last_packets_place_and_its_nominal_id():
    (line,) = Log().send(1, "BCS", DATA["BCS"]).decode()
    assert (line["frame"], line["time_s"], line["id"], line["data"]) == (
        4,
        0.00406,
        "1C1156F4",
        "A00FB80B4F11320A00",
    )


BRM_41_V1_1 = "01" + V1_0["BRM"][2:]


@pytest.mark.parametrize(
    ("messages", "charger", "bms"),
    [
        ({"CRM": DATA["CRM00"]}, None, None),
        ({"CHM": "01 01 00", "BHM": "A5 10"}, "2015", "2015"),
        ({"CHM": "01 01 00", "BRM": V1_0["BRM"]}, "2015", "2011"),
        ({"CHM": "01 01 00", "CML": V1_0["CML"]}, "2011", None),
        ({"BRM": DATA["BRM"], "CCS": V1_0["CCS"]}, "2011", "2015"),
        ({"BRM": BRM_41_V1_1, "CSD": V1_0["CSD"]}, "2011", "2011"),
        ({"BRM": BRM_41_V1_1, "BHM": "A5 10"}, None, "2015"),
        ({"CCS": DATA["CCS"] + "FF", "BCL": DATA["BCL"]}, "2015", None),
        ({"CCS": V1_0["CCS"] + "0000", "BCL": DATA["BCL"]}, "2011", None),
        ({"CML": DATA["CML"]}, "2015", None),
        ({"CST": "40 00 F0 F0", "BST": "00 00 40 F0"}, "2015", "2015"),
    ],
)
def test_each_side_has_its_own_edition(messages, charger, bms):
    log = Log()
    for number, (code, data) in enumerate(messages.items()):
        log.send(number / 10, code, data)
    session = log.session()
    assert (session["charger_protocol"], session["bms_protocol"]) == tuple(
        year and f"gbt27930-{year}" for year in (charger, bms)
    )


def test_crm_is_decoded_by_an_edition_that_only_shows_later():
    lines = Log().send(0, "CRM", V1_0["CRM00"]).frame(1, IDS["CML"], V1_0["CML"]).decode()
    assert lines[0]["signals"]["region_code"] == "123456"


def test_a_flag_with_two_meanings_gets_both_while_the_edition_is_unknown():
    session = (
        Log()
        .send(0, "BCL", DATA["BCL"])
        .send(0.01, "CCS", DATA["CCS"])
        .send(0.02, "BST", "00 00 04 F0")
        .session()
    )
    assert "high-voltage relay fault (other fault, if it speaks V1.0)" in session["summary"]
