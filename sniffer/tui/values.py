"""The figures of the Overview, as lines."""

from collections.abc import Iterator

import numpy as np

from sniffer.language import Words, say
from sniffer.protocols.flow import SignalRef
from sniffer.protocols.messages import SIDES, Party
from sniffer.tui.lines import Line, Span, left, right
from sniffer.watch.message_store import MessageStore
from sniffer.watch.signal_values import Latest, curve, latest
from sniffer.wording.frame_text import value_text
from sniffer.wording.glossary import term
from sniffer.wording.records import SessionRecord

_LIMITS = {
    "max_voltage": Words("Max voltage", "最高电压"),
    "min_voltage": Words("Min voltage", "最低电压"),
    "max_current": Words("Max current", "最大电流"),
    "max_cell_voltage": Words("Max cell", "最高单体"),
    "max_temperature": Words("Max temp.", "最高温度"),
}
_UNITS = {"degC": "°C"}
_CELL = 10
NOT_SENT = "-"


def _number(found: Latest) -> str:
    return f"{'~' * found.field.signal.coding.is_assumed}{found.value:.{found.field.decimals}f}"


def _with_unit(found: Latest | None) -> str:
    if not found or found.value is None:
        return value_text(None) if found else NOT_SENT
    if found.field.unit:
        return f"{_number(found)} {_UNITS.get(found.field.unit, found.field.unit)}"
    return term(str(found.value)).replace("_", " ") if found.field.choices else str(found.value)


class Values:
    """The latest value of each charging signal."""

    def __init__(self, store: MessageStore) -> None:
        self._store, roles = store, store.family.roles
        self._latest = {
            name: latest(store, reading) for name, reading in (roles.charging | roles.temperatures).items()
        }
        self.time_us = max((found.time_us for found in self._latest.values() if found), default=None)
        self._soc = max(
            filter(None, (latest(store, reading) for reading in roles.soc)),
            key=lambda found: found.time_us,
            default=None,
        )

    @property
    def has_stale(self) -> bool:
        return any(map(self._is_stale, self._latest))

    @property
    def has_assumed(self) -> bool:
        return any(map(self._is_assumed, self._latest))

    @property
    def is_soc_assumed(self) -> bool:
        return self._is_assumed("soc")

    def _is_assumed(self, name: str) -> bool:
        found = self._latest.get(name)
        return bool(found and found.field.signal.coding.is_assumed and found.value is not None)

    def number(self, name: str) -> float | None:
        """Returns a signal's latest value, or None if that is missing or stale."""
        found = self._latest.get(name)
        return found.value if found and not self._is_stale(name) else None

    def kilowatts(self, voltage: str, current: str) -> float | None:
        volts, amps = self.number(voltage), self.number(current)
        return None if volts is None or amps is None else volts * amps / 1000 + 0.0

    @property
    def soc(self) -> float | None:
        return self._soc.value if self._soc else None

    def peak(self, name: str) -> float | None:
        """Returns a signal's peak; NaN if it was sent, but never with a value that can be trusted."""
        found = curve(self._store, self._store.family.roles.charging.get(name))
        return float(np.fmax.reduce(found.values)) if found else None

    def lines(self, width: int) -> list[Line]:
        pairs = [
            ("voltage_demand", "current_demand"),
            ("output_voltage", "output_current"),
            ("measured_voltage", "measured_current"),
        ]
        cell = min(max((width - 8) // 3, _CELL), 27)
        powers = [self._power(*pair) for pair in pairs]
        lowest, highest = (self._latest.get(name) for name in ("lowest", "highest"))
        temperature = say(" to ", "～").join(map(_with_unit, filter(None, (lowest, highest)))) or NOT_SENT
        return [
            [
                (" " * 8, ""),
                *(
                    (right(f"{name} ", cell), f"{role} bold")
                    for name, role in (
                        (say("demand", "需求"), "bms"),
                        (say("output", "输出"), "charger"),
                        (say("measured", "车辆测量"), "good"),
                    )
                ),
            ],
            [(say("Voltage ", "电压    "), "muted"), *(self._cell(voltage, cell) for voltage, _ in pairs)],
            [(say("Current ", "电流    "), "muted"), *(self._cell(current, cell) for _, current in pairs)],
            [
                (say("Power   ", "功率    "), "muted"),
                *((f"{power} ".rjust(cell), "") for power in powers),
            ],
            [("SOC     ", "muted"), *self._soc_bar(3 * cell - 1)],
            [(say("Battery ", "电池    "), "muted"), (f"{temperature}{'*' * self._is_stale('highest')}", "")],
        ]

    def _power(self, voltage: str, current: str) -> str:
        kw = self.kilowatts(voltage, current)
        return NOT_SENT if kw is None else f"{'~' * self._is_assumed(current)}{kw:.1f} kW"

    def _is_stale(self, name: str) -> bool:
        found = self._latest.get(name)
        return bool(found and self.time_us is not None and found.is_stale(self.time_us + 100_000))

    def _cell(self, name: str, width: int) -> Span:
        is_stale = self._is_stale(name)
        return right(
            f"{_with_unit(self._latest.get(name))}{'*' if is_stale else ' '}", width
        ), "muted" if is_stale else "bold"

    def _soc_bar(self, width: int) -> list[Span]:
        if self.soc is None:
            return [(NOT_SENT, "")]
        label = f"{'~' * self.is_soc_assumed}{int(self.soc)} %".rjust(6)
        room = width - len(label)
        filled = round(room * min(self.soc, 100) / 100)
        return [("█" * filled, "good"), ("░" * (room - filled), "muted"), (label, "bold")]


def _of_side(store: MessageStore, readings: tuple[SignalRef, ...], side: Party) -> str:
    own = [reading for reading in readings if store.family.latest.by_code[reading.code].sender is side]
    found = [latest(store, reading) for reading in own]
    given = next((item for item in found if item and item.value is not None), next(filter(None, found), None))
    return _with_unit(given) if own else ""


def limits(store: MessageStore) -> Iterator[Line]:
    yield [
        (" " * 11, ""),
        (right(term("charger"), _CELL), "charger bold"),
        (right(say("vehicle", "车辆"), _CELL), "bms bold"),
    ]
    for name, readings in store.family.roles.limits.items():
        yield [
            (left(str(_LIMITS[name]), 11), "muted"),
            *((right(_of_side(store, readings, side), _CELL), "") for side in SIDES),
        ]


def identity(store: MessageStore, record: SessionRecord | None) -> Iterator[Line]:
    known = {
        name: _with_unit(found)
        for name, reading in store.family.roles.identity.items()
        if (found := latest(store, reading)) and found.value is not None
    }

    def line(label: str, *parts: str | None) -> Line:
        return [(left(label, 8), "muted"), (", ".join(filter(None, parts)) or NOT_SENT, "")]

    number, region = known.get("charger_number"), known.get("region_code")
    yield line("VIN", record and record.vin)  # type: ignore[arg-type]
    yield line(say("Battery", "电池"), known.get("battery_type"), known.get("manufacturer"))
    yield line(say("Rated", "额定"), known.get("rated_voltage"), known.get("rated_capacity"))
    yield line(
        say("Charger", "充电机"),
        number and f"{say('no.', '编号')} {number}",
        region and f"{say('region', '区域')} {region}",
    )
