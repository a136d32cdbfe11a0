"""What to look at for each flag of the legacy protocols. They have no classes and no State Grid codes."""

from collections.abc import Iterable

from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.faults import Fault, FaultTable
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Message

_KEYS = {
    FaultCategory.CELL_VOLTAGE: "cell_overvoltage cell_undervoltage balancing_fault matching_fault",
    FaultCategory.SOC: "soc_too_high soc_too_low",
    FaultCategory.CURRENT: "overcurrent overpower current_mismatch",
    FaultCategory.VOLTAGE: "voltage_mismatch",
    FaultCategory.BATTERY_HEAT: "overtemperature battery_overtemp",
    FaultCategory.CONNECTOR_HEAT: "connector_overtemp cable_overtemp bms_component_overtemp",
    FaultCategory.CHARGER_HEAT: "charger_overtemp",
    FaultCategory.INSULATION: "insulation_fault",
    FaultCategory.PACK_CONNECTOR: "connector_fault",
    FaultCategory.POWER_SUPPLY: "energy_not_deliverable",
    FaultCategory.WAKE_UP: "auxiliary_supply_fault",
    FaultCategory.CONTROLLER: "watchdog_fault hardware_fault unrecoverable_fault",
}
_CATEGORIES = {key: category for category, keys in _KEYS.items() for key in keys.split()}


def fault_table(messages: Iterable[Message]) -> FaultTable:
    flags = ((message.code, key) for message in messages for key in message.by_key if key in _CATEGORIES)
    return FaultTable({Event(code, key, 1): Fault(_CATEGORIES[key]) for code, key in flags})
