"""The scales and code lists of GB/T 27930, and those that its forerunners share with it."""

from dataclasses import replace

from sniffer.protocols.messages import Coding, Converter, Meaning, Signal

NUMBER = Coding()
VOLTS = Coding(0.1, 0, "V")
AMPS = Coding(0.1, -400, "A")
CELL_VOLTS = Coding(0.01, 0, "V", (0, 24))
CELSIUS = Coding(1, -50, "degC", (-50, 200))
PERCENT = Coding(1, 0, "%", (0, 100))
MINUTES = Coding(1, 0, "min", (0, 600))
KWH = Coding(0.1, 0, "kWh", (0, 1000))
GROUP = Coding(limits=(0, 15), all_ones_is_value=True)
PROBE = Coding(1, 1, limits=(1, 128), is_often_exceeded=True)
# The standard gives CRM and CSD different offsets, but chargers send the same bytes in both.
CHARGER_NUMBER = Coding(all_ones_is_value=True)

TEXT = Coding(converter=Converter.TEXT)
HEX = Coding(converter=Converter.HEX)
VERSION = Coding(converter=Converter.VERSION)

FLAG = Coding(choices={0: "no", 1: "yes", 2: "not_credible"})
BIT = Coding(choices={0: "no", 1: "yes"})
PERMISSION = Coding(choices={0: "forbidden", 1: "permitted"})
LEVEL = Coding(choices={0: "normal", 1: "too_high", 2: "too_low"})
READY = Coding(choices={0x00: "not_ready", 0xAA: "ready", 0xFF: "invalid"})
BATTERY_TYPE = Coding(
    choices={
        1: "lead_acid",
        2: "nickel_metal_hydride",
        3: "lithium_iron_phosphate",
        4: "lithium_manganese_oxide",
        5: "lithium_cobalt_oxide",
        6: "ternary",
        7: "lithium_ion_polymer",
        8: "lithium_titanate",
        0xFF: "other",
    }
)


def flag(start: int, spn: int, key: str, name: str, chinese: str, meaning: Meaning) -> Signal:
    return Signal(start, 2, spn, key, name, chinese, FLAG, meaning=meaning)


def bit(start: int, spn: int | None, key: str, name: str, chinese: str, meaning: Meaning) -> Signal:
    return Signal(start, 1, spn, key, name, chinese, BIT, meaning=meaning)


def assumed(coding: Coding) -> Coding:
    return replace(coding, is_assumed=True)


def optional(*signals: Signal) -> tuple[Signal, ...]:
    return tuple(replace(signal, is_optional=True) for signal in signals)
