"""What a technician would look at. It picks the advice, and ties a stop to the values behind it."""

from enum import Enum, auto


class FaultCategory(Enum):
    """The part of the equipment, or the step of the charge, that a fault points to."""

    # What a side does off the bus before it may go on.
    WAKE_UP = auto()
    INSULATION_TEST = auto()
    RECOGNITION = auto()
    PARAMETERS = auto()
    VEHICLE_READY = auto()
    PRECHARGE = auto()
    # What a flag can name.
    INSULATION = auto()
    EMERGENCY_STOP = auto()
    PLUG = auto()
    PACK_CONNECTOR = auto()
    CONNECTOR_HEAT = auto()
    BATTERY_HEAT = auto()
    CHARGER_HEAT = auto()
    CELL_VOLTAGE = auto()
    SOC = auto()
    OVERCURRENT = auto()
    CURRENT = auto()
    VOLTAGE = auto()
    RELAY = auto()
    POWER_SUPPLY = auto()
    CHARGER_OUTPUT = auto()
    UNNAMED = auto()
    # What only the dialogue shows.
    CONTROLLER = auto()
    SOFTWARE = auto()
    TRANSPORT = auto()
    WIRING = auto()
    RECEIVER = auto()
    RECORDING = auto()
    VERSION = auto()
    PAUSE = auto()
    RANGE = auto()
    DEMAND = auto()
    REGULATION = auto()
    DERATING = auto()
    NO_CURRENT = auto()
    REACTION = auto()
