"""The figures of the Overview, as lines."""

from collections.abc import Iterator

import numpy as np

from sniffer.protocols.flow import Reading
from sniffer.protocols.messages import SIDES, Party
from sniffer.tui.lines import Line, Span
from sniffer.watch.ledger import Ledger
from sniffer.watch.readings import Latest, curve, latest
from sniffer.wording.records import Record

_LIMITS = {
    "max_voltage": "Max voltage",
    "min_voltage": "Min voltage",
    "max_current": "Max current",
    "max_cell_voltage": "Max cell",
    "max_temperature": "Max temp.",
}
_UNITS = {"degC": "°C"}
_CELL = 10
NOT_SENT, NOT_GIVEN = "-", "n/a"


def _number(found: Latest) -> str:
    return f"{found.value:.{found.field.decimals}f}"


def _with_unit(found: Latest | None) -> str:
    if not found or found.value is None:
        return NOT_GIVEN if found else NOT_SENT
    if found.field.unit:
        return f"{_number(found)} {_UNITS.get(found.field.unit, found.field.unit)}"
    return str(found.value).replace("_", " ") if found.field.choices else str(found.value)


class Values:
    """The latest of each charging value."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, roles = ledger, ledger.family.roles
        self._latest = {
            name: latest(ledger, reading) for name, reading in (roles.charging | roles.temperatures).items()
        }
        self.time_us = max((found.time_us for found in self._latest.values() if found), default=None)
        self._soc = max(
            filter(None, (latest(ledger, reading) for reading in roles.soc)),
            key=lambda found: found.time_us,
            default=None,
        )

    @property
    def has_stale(self) -> bool:
        return any(map(self._is_stale, self._latest))

    def number(self, name: str) -> float | None:
        """Only while it is current."""
        found = self._latest[name]
        return found.value if found and not self._is_stale(name) else None

    def kilowatts(self, voltage: str, current: str) -> float | None:
        volts, amps = self.number(voltage), self.number(current)
        return None if volts is None or amps is None else volts * amps / 1000 + 0.0

    @property
    def soc(self) -> float | None:
        return self._soc.value if self._soc else None

    def peak(self, name: str) -> float | None:
        """NaN if it was sent, but never with a value that can be trusted."""
        found = curve(self._ledger, self._ledger.family.roles.charging[name])
        return float(np.fmax.reduce(found.values)) if found else None

    def lines(self, width: int) -> list[Line]:
        pairs = [
            ("voltage_demand", "current_demand"),
            ("output_voltage", "output_current"),
            ("measured_voltage", "measured_current"),
        ]
        cell = min(max((width - 8) // 3, _CELL), 27)
        powers = [self.kilowatts(*pair) for pair in pairs]
        lowest, highest = (self._latest[name] for name in ("lowest", "highest"))
        temperature = f"{_with_unit(lowest)} to {_with_unit(highest)}" if highest else NOT_SENT
        return [
            [
                (" " * 8, ""),
                *(
                    (f"{name} ".rjust(cell), f"{role} bold")
                    for name, role in (("demand", "bms"), ("output", "charger"), ("measured", "good"))
                ),
            ],
            [("Voltage ", "muted"), *(self._cell(voltage, cell) for voltage, _ in pairs)],
            [("Current ", "muted"), *(self._cell(current, cell) for _, current in pairs)],
            [
                ("Power   ", "muted"),
                *((f"{NOT_SENT if kw is None else f'{kw:.1f} kW'} ".rjust(cell), "") for kw in powers),
            ],
            [("SOC     ", "muted"), *self._soc_bar(3 * cell - 1)],
            [("Battery ", "muted"), (f"{temperature}{'*' * self._is_stale('highest')}", "")],
        ]

    def _is_stale(self, name: str) -> bool:
        found = self._latest[name]
        return bool(found and self.time_us is not None and found.is_stale(self.time_us + 100_000))

    def _cell(self, name: str, width: int) -> Span:
        is_stale = self._is_stale(name)
        return f"{_with_unit(self._latest[name])}{'*' if is_stale else ' '}".rjust(
            width
        ), "muted" if is_stale else "bold"

    def _soc_bar(self, width: int) -> list[Span]:
        if self.soc is None:
            return [(NOT_SENT, "")]
        label = f" {int(self.soc):>3} %"
        room = width - len(label)
        filled = round(room * min(self.soc, 100) / 100)
        return [("█" * filled, "good"), ("░" * (room - filled), "muted"), (label, "bold")]


def _of_side(ledger: Ledger, readings: tuple[Reading, ...], side: Party) -> str:
    own = [reading for reading in readings if ledger.family.latest.by_code[reading.code].sender is side]
    found = [latest(ledger, reading) for reading in own]
    given = next((item for item in found if item and item.value is not None), next(filter(None, found), None))
    return _with_unit(given) if own else ""


def limits(ledger: Ledger) -> Iterator[Line]:
    yield [(" " * 11, ""), ("charger".rjust(_CELL), "charger bold"), ("vehicle".rjust(_CELL), "bms bold")]
    for name, readings in ledger.family.roles.limits.items():
        yield [
            (f"{_LIMITS[name]:<11}", "muted"),
            *((_of_side(ledger, readings, side).rjust(_CELL), "") for side in SIDES),
        ]


def identity(ledger: Ledger, record: Record | None) -> Iterator[Line]:
    known = {
        name: _with_unit(found)
        for name, reading in ledger.family.roles.identity.items()
        if (found := latest(ledger, reading)) and found.value is not None
    }

    def line(label: str, *parts: str | None) -> Line:
        return [(f"{label:<8}", "muted"), (", ".join(filter(None, parts)) or NOT_SENT, "")]

    number, region = known.get("charger_number"), known.get("region_code")
    yield line("VIN", record and record["vin"])  # type: ignore[arg-type]
    yield line("Battery", known.get("battery_type"), known.get("manufacturer"))
    yield line("Rated", known.get("rated_voltage"), known.get("rated_capacity"))
    yield line("Charger", number and f"no. {number}", region and f"region {region}")
