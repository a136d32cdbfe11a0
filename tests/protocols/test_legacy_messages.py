"""Every message of the legacy protocols, from literal bytes."""

import pytest

from sniffer.analysis.options import load_options
from sniffer.protocols import EDITIONS
from tests.logs import Log
from tests.protocols.legacy_charges import ALL_BOUND, BOUND, DRAFT, QCT, ROWS, SZDB, send


def row(protocol, name):
    return ROWS[protocol][name][:2]


def diagnostics(protocol, spn_bytes, spn):
    code = {"spn": spn, "fmi": 1, "failure": "insulation", "count": 3}
    return [
        (protocol, "DM1", 0x1820E5F4, f"{spn_bytes} 08 03", {"trouble_codes": [code]}),
        (protocol, "DM2", 0x1821F4E5, f"{spn_bytes} 08 03 FF FF FF FF", {"trouble_codes": [code]}),
        (protocol, "DM3", 0x1822E5F4, "01 02", {"active_codes": 1, "past_codes": 2}),
        (protocol, "DM4", 0x1823F4E5, "", {}),
        (protocol, "DM5", 0x1824F4E5, "", {}),
        (
            protocol,
            "DM6",
            0x1825E5F4,
            f"06 {spn_bytes} 08 03 AB CD",
            {"length": 6, **code, "parameters": "0xABCD"},
        ),
        (protocol, "RQST", 0x18EAF4E5, "00 23 00", {"pgn": 0x2300}),
        (protocol, "ACKM", 0x18E8E5F4, "00 FF FF FF E5 00 23 00", {"control": "positive", "pgn": 0x2300}),
    ]


HOTTEST = {
    "max_cell_voltage": 3.35,
    "max_cell_group": 2,
    "max_cell_number": 17,
    "max_temperature": 30,
    "max_temperature_point": 3,
    "max_temperature_group": 2,
}
OUTPUT = {"voltage": 330, "current": -100, "elapsed_time": 5}
DEMAND = {"voltage_demand": 365, "current_demand": -100, "mode": "constant_current"}
LIMITS = {
    "max_cell_voltage": 3.65,
    "max_current": -100,
    "max_soc": 100,
    "max_voltage": 365,
    "max_temperature": 55,
}
STATE = {"voltage": 330, "min_temperature": 25, "max_temperature": 30, "soc": 45, "remaining_time": 66}
RANGE = {"max_voltage": 500, "min_voltage": 200, "max_current": -200}
BRM_41 = ROWS[DRAFT]["BRM"][1][:-16] + b"LTESTVEHICLE00001".hex()

# fmt: off
EXAMPLES = [
    (SZDB, "CRM", *row(SZDB, "CRM1"),
     {"power_class": 2, "location": "outdoor", "recognition": "recognized", "plug_number": 1}),
    (SZDB, "BRM", *row(SZDB, "BRM"), {"manufacturer": "BATTERY1", "production_date": "2010-05-18",
                                      "charge_count": 300, "ownership": "owned", "pack_serial": 5}),
    (SZDB, "BRM", 0x1802E5F4, "41" * 8 + "18 05 20 10 00 00 00 00", {"production_date": "2010-05-18"}),
    (SZDB, "BVM", *row(SZDB, "BVM"), {"protocol_version": "V1.0"}),
    (SZDB, "BVM", 0x1803E5F4, "01 00 02 00 00 00 00 00", {"protocol_version": "0x0100020000000000"}),
    (SZDB, "CE1", 0x1404F4E5, "02", {"brm_timeout": "no", "bvm_timeout": "yes", "crm_timeout": "no"}),
    (SZDB, "CE2", 0x1405E5F4, "08", {"cml_timeout": "no", "cro_timeout": "yes"}),
    (SZDB, "BCP", *row(SZDB, "BCP"), LIMITS),
    (SZDB, "BP1", *row(SZDB, "BP1"), {"vehicle_number": 1234, "modules_in_series": 100,
     "modules_in_parallel": 2, "remaining_capacity": 60, "rated_capacity": 200}),
    (SZDB, "BP2", *row(SZDB, "BP2"), {"current": -100, "battery_voltage": 330, "supplier_code": 5,
                                      "pack_count": 4, "batteries_per_pack": 25}),
    (SZDB, "CTS", *row(SZDB, "CTS"), {"time": "2010-06-01 09:15:30"}),
    (SZDB, "CML", *row(SZDB, "CML"),
     {"max_voltage": 500, "max_current": -200, "max_power": -100, "max_power_byte": None}),
    (SZDB, "CML", 0x180AF4E5, "88 13 30 75 64", {"max_power": None, "max_power_byte": 100}),
    (SZDB, "CML", 0x180AF4E5, "88 13 30 75 64 00 00 00", {"max_power": None, "max_power_byte": 100}),
    (SZDB, "BRO", 0x140BE5F4, "FE", {"ready": "not_ready"}),
    (SZDB, "CRO", *row(SZDB, "CRO"), {"ready": "ready"}),
    (SZDB, "BCL", *row(SZDB, "BCL"), DEMAND | {"power_demand": -36.5}),
    (SZDB, "BCL", 0x1410E5F4, "42 0E E8 80 6D 7E 04", {"current_demand": 100, "mode": "constant_power"}),
    (SZDB, "BCS", *row(SZDB, "BCS"),
     {"voltage": 330, "current": -99.5, "max_temperature": 30, "soc": 45, "remaining_time": 66}),
    (SZDB, "BCS", 0x1411E5F4, "E4 0C 1D 79 46 2D 2C 01", {"remaining_time": 300}),
    (SZDB, "BCS", 0x1411E5F4, "E4 0C 1D 79 46 2D 2C FF", {"remaining_time": 44}),
    (SZDB, "BCS", 0x1411E5F4, "E4 0C 1D 79 46 2D FF", {"remaining_time": None}),
    (SZDB, "BS1", 0x1412E5F4, "4F 21 11 46 23 82",
     HOTTEST | {"cell_overvoltage": "no", "cell_undervoltage": "yes", "matching_fault": "yes"}),
    (SZDB, "BS2", *row(SZDB, "BS2"), {"insulation_fault": "no", "charging_permitted": "permitted",
     "battery_type": "lithium_ion_a", "operating_mode": "no_ic_card", "system_type": "standard",
     "sensing_unit": 1, "heartbeat": 1}),
    (SZDB, "CCS", *row(SZDB, "CCS"), OUTPUT),
    (SZDB, "BMV", 0x1815E5F4, "4A 01 4B 01 4C 01 FF 4D 11",
     {"cell_voltages": [3.3, 3.31, 3.32, 3.33], "packs": [0, 0, 0, 1], "packing": "blocks"}),
    (SZDB, "BMV", 0x1815E5F4, "4A 01 4B 01 4C 01 FF 4D 11 4E 11 4F 11 FF",
     {"cell_voltages": [3.3, 3.31, 3.32, 3.33, 3.34, 3.35], "packing": "blocks"}),
    (SZDB, "BMV", 0x1815E5F4, "4A 01 4B 01 4C 01 4D 11 4E 11 FF FF",
     {"cell_voltages": [3.3, 3.31, 3.32, 3.33, 3.34], "packing": "plain"}),
    (SZDB, "BMV", 0x1815E5F4, "01 4A 01 4B 01 4C 01 00 02 4D 11 FF FF FF FF 00",
     {"cell_voltages": [3.3, 3.31, 3.32, 3.33], "packing": "numbered"}),
    (SZDB, "BMV", 0x1815E5F4, "02 4D 11 4E 11 FF FF 00",
     {"cell_voltages": [None, None, None, 3.33, 3.34], "packing": "numbered"}),
    (SZDB, "BMT", 0x1816E5F4, "46 47 FF FF", {"temperatures": [30, 31], "packing": "plain"}),
    (SZDB, "BMT", 0x1816E5F4, "01 46 47", {"temperatures": [30, 31], "packing": "numbered"}),
    (SZDB, "BMT", 0x1816E5F4, "46 47 00 00 00 00 00 00", {"temperatures": [30, 31]}),
    (SZDB, "BAV", 0x1818E5F4, "01 01 4B 11 4C 21 4D 31", {"mean_voltages": [2.57, 3.31, 3.32, 3.33]}),
    (SZDB, "BSOC", 0x1817E5F4, "2D" * 9, {"socs": [45] * 9}),
    (SZDB, "BAV", 0x1818E5F4, "4A 01 4B 11 4C 21 4D 31 4E 41",
     {"mean_voltages": [3.3, 3.31, 3.32, 3.33, 3.34], "packs": [0, 1, 2, 3, 4]}),
    (SZDB, "BST", 0x1419E5F4, "04 04 04",
     {"soc_reached": "no", "cell_voltage_reached": "yes", "manual_stop": "yes", "overpower": "yes"}),
    (SZDB, "CST", 0x141AF4E5, "02 24 02", {"charge_reached": "yes", "cable_overtemp": "yes",
     "unrecoverable_fault": "yes", "current_mismatch": "no", "voltage_mismatch": "yes"}),
    (SZDB, "CE3", 0x141BF4E5, "F1", {"bcl_bcs_timeout": "yes", "bit_4": 0}),
    (SZDB, "CE3", 0x141BE5F4, "04", {"bms_abnormal_end": "yes", "bit_4": None}),
    (SZDB, "BSD", *row(SZDB, "BSD"),
     {"initial_soc": 45, "soc": 46, "min_temperature": 25, "max_temperature": 30}),
    (SZDB, "CSD", *row(SZDB, "CSD"), {"charge": 0.5, "peak_power": -33, "energy": 0.1}),
    (SZDB, "CE4", 0x141EE5F4, "02", {"bsd_timeout": "no", "csd_timeout": "yes"}),
    *diagnostics(SZDB, "1E 0A", 2590),

    (DRAFT, "CRM", *row(DRAFT, "CRM1"), {"charger_number": 7, "plug_number": 1, "location": "outdoor",
                                         "recognition": "recognized", "region_code": None}),
    (DRAFT, "BRM", *row(DRAFT, "BRM"), {"protocol_version": "V1.0", "battery_type": "lithium_iron_phosphate",
     "rated_capacity": 200, "rated_voltage": 320, "manufacturer": "TEST", "production_date": "2010-06-01",
     "charge_count": 300, "ownership": "owned", "vin": "TESTCAR1"}),
    (DRAFT, "BRM", 0x1802E5F4, BRM_41, {"vin": "LTESTVEHICLE00001"}),
    (DRAFT, "BCP", *row(DRAFT, "BCP"),
     LIMITS | {"remaining_capacity": 60, "battery_voltage": 330, "soh": None}),
    (DRAFT, "BCP", 0x1806E5F4, ROWS[DRAFT]["BCP"][1] + "5F", {"soh": 95}),
    (DRAFT, "CTS", *row(DRAFT, "CTS"), {"time": "2010-06-01 09:15:30"}),
    (DRAFT, "CML", 0x1808F4E5, "88 13 D0 07 70 17 0A 05",
     RANGE | {"pulse_current": 20, "pulse_duration": 5}),
    (DRAFT, "CML", 0x1808F4E5, "88 13 D0 07 70 17", RANGE | {"pulse_current": None}),
    (DRAFT, "BRO", 0x1409E5F4, "00", {"ready": "cannot_charge"}),
    (DRAFT, "BRO", 0x140BE5F4, "04", {"ready": "ready"}),
    (DRAFT, "CRO", 0x140AF4E5, "02", {"ready": "not_ready"}),
    (DRAFT, "CRO", 0x140CF4E5, "04", {"ready": "ready"}),
    (DRAFT, "BCL", *row(DRAFT, "BCL"), DEMAND),
    (DRAFT, "BCS", *row(DRAFT, "BCS"), STATE | {"current": -99.5}),
    (DRAFT, "BSM", *row(DRAFT, "BSM"), HOTTEST | {"watchdog_fault": "no", "charging_permitted": "permitted"}),
    (DRAFT, "BSM", 0x1813E5F4, "4F 21 11 46 23 40 01", {"insulation_fault": "yes", "watchdog_fault": "yes"}),
    (DRAFT, "CCS", *row(DRAFT, "CCS"), OUTPUT),
    (DRAFT, "CCS", 0x1812F4E5, ROWS[DRAFT]["CCS"][1], OUTPUT),
    (DRAFT, "BMV", 0x1815E5F4, "4A 01 4B 01 4C 01 4D 11 4E 11",
     {"cell_voltages": [3.3, 3.31, 3.32, 3.33, 3.34], "packs": [0, 0, 0, 1, 1]}),
    (DRAFT, "BMT", 0x1816E5F4, "4B 50", {"temperatures": [25, 30]}),
    (DRAFT, "BSOC", 0x1817E5F4, "2D 2E", {"socs": [45, 46]}),
    (DRAFT, "BST", 0x1419E5F4, "02 11 04",
     {"total_voltage_reached": "yes", "insulation_fault": "yes", "other_fault": "yes", "overpower": "yes"}),
    (DRAFT, "CST", 0x141AF4E5, "00 08 0C", {"manual_stop": "yes", "time_reached": "yes", "grid_stop": "yes"}),
    (DRAFT, "BSD", 0x181CE5F4, "64 0C 0D 42 0E 4B 55 FF", {"soc": 100, "min_cell_voltage": 3.34,
     "max_cell_voltage": 3.65, "min_temperature": 25, "max_temperature": 35}),
    (DRAFT, "CSD", 0x181DF4E5, "4B 00 95 01 07", {"elapsed_time": 75, "energy": 40.5, "charger_number": 7}),
    (DRAFT, "BEM", 0x101EE5F4, "00 00 01 00", {"ccs_timeout": "yes", "cst_timeout": "no"}),
    (DRAFT, "CEM", 0x101FF4E5, "02 00 01", {"bcp_timeout": "yes", "bcl_or_bst_timeout": "yes"}),
    (DRAFT, "VBI", 0x1830E5F4, "000100" + b"LTESTVEHICLE00001".hex() + "00" * 20,
     {"vin": "LTESTVEHICLE00001"}),
    (DRAFT, "BHB", 0x1831E5F4, "01", {}),
    (DRAFT, "BFM", 0x1833E5F4, "01 02", {}),
    (DRAFT, "CFM", 0x1834F4E5, "01 02", {}),
    *diagnostics(DRAFT, "16 0C", 3094),

    (QCT, "BIM", *row(QCT, "BIM"), {"production_year_raw": 25, "battery_type_raw": 3, "pack_id_raw": 12345}),
    (QCT, "BCRM", *row(QCT, "BCRM"), {"ready": "ready"}),
    (QCT, "BCSM", *row(QCT, "BCSM"), STATE | {"current": -100}),
    (QCT, "BACM", *row(QCT, "BACM"),
     {"total_voltage_reached": "yes", "stop_kind": "normal", "stopped_first": "bms"}),
    (QCT, "BACM", 0x14E8E5F4, "08 06 02 00", {"unknown_reasons": 2, "hardware_fault": "yes",
     "unknown_faults": 1, "voltage_mismatch": "yes", "stop_kind": "abnormal", "stopped_first": "charger"}),
    (QCT, "CCSM", 0x18FF04E5, "B0 04 4B 00 95 01 07 FF",
     {"charge": 120, "elapsed_time": 75, "energy": 40.5, "charger_number": 7}),
    (QCT, "BEM", 0x10FF05F4, "01 00 00 00", {}),
    (QCT, "CRM", *row(QCT, "CRM1"), {"charger_number": 7, "plug_number": 1, "recognition": "recognized"}),
    (QCT, "CRM", BOUND["CRM"], "07 01 02", {"recognition": "recognized"}),
    (QCT, "LIMITS", *row(QCT, "LIMITS"), RANGE),
    (QCT, "LIMITS", BOUND["LIMITS"], "88 13 D0 07 70 17 00 00", RANGE),
    (QCT, "DEMAND", *row(QCT, "DEMAND"), DEMAND),
    (QCT, "OUTPUT", *row(QCT, "OUTPUT"), OUTPUT),
    (QCT, "CSTOP", BOUND["CSTOP"], "04 10 00 03",
     {"time_reached": "yes", "insulation_fault": "yes", "stop_kind": "normal", "stopped_first": "charger"}),
    *((QCT, code, BOUND[code], "01 02", {}) for code in ("BMSID", "BSTATS", "CERROR")),
]
# fmt: on


@pytest.mark.parametrize(("protocol", "code", "can_id", "data", "expected"), EXAMPLES)
def test_a_message(protocol, code, can_id, data, expected):
    (line,) = send(Log(), 0, can_id, data).decode(ALL_BOUND, protocol=protocol)
    assert (line["protocol"], line["message"]) == (protocol, code)
    assert line["sender"] == ("bms" if can_id & 0xFF == 0xF4 else "charger")
    assert {key: line["signals"][key] for key in expected} == expected
    assert bool(line["signals"]) == bool(expected)


def test_every_message_has_an_example():
    wanted = {(name, code) for name in (SZDB, DRAFT, QCT) for code in EDITIONS[name].by_code}
    assert {example[:2] for example in EXAMPLES} == wanted
    assert len(EDITIONS[SZDB].by_code.keys() - {"RQST", "ACKM"}) == 33


@pytest.mark.parametrize(("layout", "expected"), [("", None), (":mode-first", 365)])
def test_the_demand_is_decoded_only_in_an_order_that_the_user_names(layout, expected):
    options = load_options(bind=[f"demand=0x18A4E5F4{layout}"])
    (line,) = Log().frame(0, 0x18A4E5F4, "02 42 0E 58 1B").decode(options, protocol=QCT)
    assert (line["message"], line["signals"].get("voltage_demand")) == ("DEMAND", expected)
