"""The fault flags of GB/T 27930, with their class in table C.1 and the State Grid code that fits.

State Grid's codes never pass on this bus. Which flag goes with which code is inferred, and so is the row of
table C.1 for each flag.
"""

from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.faults import Fault, FaultTable
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

_TIMEOUT, _LAST_TIMEOUT = Fault(None, 3, "c"), Fault(None, 3)

_BY_MESSAGE = {
    "BSM": {
        "cell_voltage_state": Fault(FaultCategory.CELL_VOLTAGE, 2, "b", "02 22"),
        "soc_state": Fault(FaultCategory.SOC, stop_code="02 24"),
        "overcurrent": Fault(FaultCategory.OVERCURRENT, 2, "b", "02 26"),
        "overtemperature": Fault(FaultCategory.BATTERY_HEAT, 2, "b", "02 27"),
        "insulation_fault": Fault(FaultCategory.INSULATION, 1, "a", "02 28"),
        "connector_fault": Fault(FaultCategory.PACK_CONNECTOR, 2, "b", "02 29"),
    },
    "BST": {
        "insulation_fault": Fault(FaultCategory.INSULATION, 1, "a"),
        "output_connector_overtemp": Fault(FaultCategory.CONNECTOR_HEAT, 2, "b"),
        "bms_component_overtemp": Fault(FaultCategory.CONNECTOR_HEAT, 2, "b"),
        "charging_connector_fault": Fault(FaultCategory.PLUG, 2, "b"),
        "battery_overtemp": Fault(FaultCategory.BATTERY_HEAT, 2, "b"),
        "hv_relay_fault": Fault(FaultCategory.RELAY, 2, "b"),
        "checkpoint2_fault": Fault(FaultCategory.PLUG, 2, "b"),
        "overcurrent": Fault(FaultCategory.CURRENT, 2, "b"),
        "voltage_abnormal": Fault(FaultCategory.VOLTAGE, 2, "b"),
        "parameter_mismatch": Fault(FaultCategory.PARAMETERS),
    },
    "CST": {
        "charger_overtemp": Fault(FaultCategory.CHARGER_HEAT, stop_code="02 10"),
        "connector_fault": Fault(FaultCategory.PLUG, 2, "b", "02 05"),
        "internal_overtemp": Fault(FaultCategory.CHARGER_HEAT, 2, "c", "02 10"),
        "energy_not_deliverable": Fault(FaultCategory.POWER_SUPPLY, 2, "c"),
        "emergency_stop": Fault(FaultCategory.EMERGENCY_STOP, 1, "a", "02 08"),
        "self_check_fault": Fault(FaultCategory.INSULATION_TEST),
        "precharge_fault": Fault(FaultCategory.PRECHARGE),
        "current_mismatch": Fault(FaultCategory.CURRENT, 2, "c", "02 1D/1E"),
        "voltage_abnormal": Fault(FaultCategory.VOLTAGE, 2, "c", "02 1B/1C"),
        "parameter_mismatch": Fault(FaultCategory.PARAMETERS),
    },
    "BEM": {
        **{f"{name}_timeout": _TIMEOUT for name in ("crm00", "crmaa", "cml", "cro", "ccs", "cst")},
        "csd_timeout": _LAST_TIMEOUT,
    },
    "CEM": {
        **{f"{name}_timeout": _TIMEOUT for name in ("bcp", "bro", "bst")},
        "brm_timeout": _TIMEOUT._replace(start_code="01 22"),
        "bcl_timeout": _TIMEOUT._replace(stop_code="02 1F"),
        "bcs_timeout": _TIMEOUT._replace(stop_code="02 20"),
        "bsm_timeout": Fault(stop_code="02 21"),
        "bsd_timeout": _LAST_TIMEOUT,
    },
}

SIDE_OF_CODE = {
    code: side
    for side, codes in (
        (Party.CHARGER, ("02 08", "02 10", "02 1B/1C", "02 1D/1E")),
        (Party.BMS, ("01 22", "02 07", "02 1F", *(f"02 {number:X}" for number in range(0x20, 0x2D)))),
    )
    for code in codes
}
"""The side that a technician would suspect from each State Grid code alone. That of the plug names none."""

FAULTS = FaultTable(
    {
        **{Event(code, key, 1): fault for code, flags in _BY_MESSAGE.items() for key, fault in flags.items()},
        Event("BSM", "cell_voltage_state", 2): Fault(FaultCategory.CELL_VOLTAGE, 2, "b", "02 23"),
        Event("BSM", "soc_state", 2): Fault(FaultCategory.SOC, stop_code="02 25"),
        Event("BSM", "charging_permitted", 0): Fault(FaultCategory.PAUSE, stop_code="02 07"),
    },
    ordinary_codes={Party.CHARGER: "02 01", Party.BMS: "02 2A"},
    vehicle_stop_code="02 2B",
    vehicle_fault_code="02 2C",
)
