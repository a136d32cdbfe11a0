"""By how much a value may be off before a rule speaks."""

from dataclasses import dataclass, field
from typing import TypeVar

from sniffer.arrays import SECOND_US, Floats

Amount = TypeVar("Amount", float, Floats)


def _margin(default: float, meaning: str) -> float:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Margins:
    """The tolerances of the value rules.

    They are wider than a test lab's, because both sides report their own values, coarsely and late.
    """

    current_a: float = _margin(1, "A current may pass a demand or a limit by this much")
    current_percent: float = _margin(2, "and by this share of it")
    voltage_v: float = _margin(5, "A voltage may pass a demand or a limit by this much")
    voltage_percent: float = _margin(0.5, "and by this share of it")
    cell_voltage_v: float = _margin(0, "A cell may pass the battery's own limit by this much")
    temperature_c: float = _margin(0, "A temperature may pass the battery's own limit by this much")
    sides_percent: float = _margin(5, "The two sides' measurements may differ by this share, and the above")
    soc_percent: float = _margin(3, "The SOC may fall, or jump, by this many points")
    energy_kwh: float = _margin(0.2, "The charger's statistics may differ from its output by this much")
    energy_percent: float = _margin(5, "and by this share of it")
    capacity_percent: float = _margin(
        35, "The energy may differ from what the rise in SOC needs by this share"
    )
    lasting_s: float = _margin(5, "A value must be off for this long")
    reaction_s: float = _margin(1, "The charger may take this long to react")
    ramp_up_s: float = _margin(30, "The output may be below the demand for this long in all")

    def amps(self, of: Amount) -> Amount:
        """The tolerance on a current of this size, in amperes."""
        return self.current_a + abs(of) * self.current_percent / 100

    def volts(self, of: Amount) -> Amount:
        """The tolerance on a voltage of this size, in volts."""
        return self.voltage_v + abs(of) * self.voltage_percent / 100

    @property
    def lasting_us(self) -> float:
        return self.lasting_s * SECOND_US

    @property
    def reaction_us(self) -> float:
        return self.reaction_s * SECOND_US
