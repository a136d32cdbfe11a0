"""What to look at for each flag of the legacy protocols. They have no classes and no State Grid codes."""

from collections.abc import Iterable

from sniffer.protocols.concerns import Concern
from sniffer.protocols.faults import Fault, FaultTable
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Message

_KEYS = {
    Concern.CELL_VOLTAGE: "cell_overvoltage cell_undervoltage balancing_fault matching_fault",
    Concern.SOC: "soc_too_high soc_too_low",
    Concern.CURRENT: "overcurrent overpower current_mismatch",
    Concern.VOLTAGE: "voltage_mismatch",
    Concern.BATTERY_HEAT: "overtemperature battery_overtemp",
    Concern.CONNECTOR_HEAT: "connector_overtemp cable_overtemp bms_component_overtemp",
    Concern.CHARGER_HEAT: "charger_overtemp",
    Concern.INSULATION: "insulation_fault",
    Concern.PACK_CONNECTOR: "connector_fault",
    Concern.POWER_SUPPLY: "energy_not_deliverable",
    Concern.WAKE_UP: "auxiliary_supply_fault",
    Concern.CONTROLLER: "watchdog_fault hardware_fault unrecoverable_fault",
}
_CONCERNS = {key: concern for concern, keys in _KEYS.items() for key in keys.split()}


def fault_table(messages: Iterable[Message]) -> FaultTable:
    flags = ((message.code, key) for message in messages for key in message.by_key if key in _CONCERNS)
    return FaultTable({Event(code, key, 1): Fault(_CONCERNS[key]) for code, key in flags})
