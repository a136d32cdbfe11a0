"""A charge in a legacy protocol, walked from its table of steps. Messages without a known id are left out."""

from datetime import datetime

import numpy as np

from sniffer.arrays import Floats
from sniffer.decoding.layout import layouts
from sniffer.protocols.flow import Event, Step
from sniffer.protocols.messages import Meaning, Party, Phase
from sniffer.simulation import battery
from sniffer.simulation.battery import Battery
from sniffer.simulation.dialogue import REACTION_S, VIN
from sniffer.simulation.script import Script, Value, encode

_SHARE, _MODULES, _PACKS = 0.6, 12, 4
_SETUP_STEP_S = 0.15
_FIXED: dict[str, Value] = {
    "power_class": 2, "location": "outdoor", "plug_number": 1, "charger_number": 7, "region_code": b"SIMU",
    "manufacturer": b"SIMU\0\0\0\0", "vin": VIN, "ownership": "owned", "charge_count": 120,
    "rated_capacity": battery.CAPACITY_AH, "rated_voltage": battery.CELLS * 3.7, "max_soc": 100,
    "min_voltage": 200, "pulse_current": 0, "pulse_duration": 0, "max_power": -150,
    "charging_permitted": "permitted", "mode": "constant_current", "system_type": "standard",
    "sensing_unit": 1, "operating_mode": "no_ic_card", "stop_kind": "normal", "stopped_first": "bms",
    "unknown_reasons": 0, "unknown_faults": 0, "pack_count": _PACKS, "battery_type": 4,
}  # fmt: skip
_LIMITS: dict[str, dict[str, Value]] = {
    "BCP": {
        "max_cell_voltage": 4.25,
        "max_voltage": battery.FULL_VOLTS + 5,
        "max_current": -battery.MOST_AMPS,
        "max_temperature": 55,
    },
    "CML": {"max_voltage": 750, "max_current": -250},
}


class LegacyDialogue:
    def __init__(self, script: Script, seconds: float, started: datetime) -> None:
        self._script, self._seconds, self._started = script, seconds, started
        self._battery, self._roles = Battery(seconds), script.family.roles
        self._now = self._zero = 0.0

    @property
    def faults(self) -> list[str]:
        """The others need messages that have no known id."""
        return (
            ["none"]
            if self._script.family.lacks_ids
            else ["none", "ccs-timeout", "bcl-timeout", "battery-hot"]
        )

    def play(self, fault: str) -> None:
        steps = self._script.edition.steps
        for step in steps:
            is_covered = any(step.event != other.event and step.event.covers(other.event) for other in steps)
            if step.phase in (Phase.HANDSHAKE, Phase.CONFIGURATION) and not is_covered:
                self._say(step.event, self._now, self._now)
                self._now += _SETUP_STEP_S
        self._zero = self._now
        silent = {"ccs-timeout": Party.CHARGER, "bcl-timeout": Party.BMS}.get(fault)
        self._charge([step for step in steps if step.phase is Phase.CHARGING], fault, silent)
        if not silent:
            self._end([step for step in steps if step.phase is Phase.END], is_hot=fault == "battery-hot")

    def _charge(self, steps: list[Step], fault: str, silent: Party | None) -> None:
        script, roles = self._script, self._roles
        end_s = self._zero + self._seconds * (1 if fault == "none" else _SHARE)
        awaited = roles.output if silent is Party.CHARGER else roles.demand
        timer = next(
            (timer for timer in script.edition.timers if timer.repeats and timer.awaited == awaited), None
        )
        self._now = end_s + (timer.limit_s + REACTION_S if silent and timer else 0)
        for place, step in enumerate(steps):
            message = script.edition.by_code[step.event.code]
            # Long messages share one connection, and need the charger.
            start_s = self._zero + (0.05 * place if message.is_variable else 0.003 * place)
            until_s = end_s - 0.1 if message.is_variable else end_s if message.sender is silent else self._now
            self._say(step.event, start_s, until_s, end_s - 0.5 if fault == "battery-hot" else np.inf)
        if silent and timer:
            reports = [
                event
                for event in roles.errors[timer.waiter]
                if timer.flag in script.edition.by_code[event.code].by_key
            ]
            report, flag = (
                (reports[0], timer.flag) if reports else (roles.stop[timer.waiter], "unrecoverable_fault")
            )
            self._say(report, self._now, self._now + 1, more={str(flag): "yes"})

    def _end(self, steps: list[Step], is_hot: bool) -> None:
        roles, by_code = self._roles, self._script.edition.by_code
        first = roles.stop[Party.CHARGER if is_hot else Party.BMS]
        reasons = (
            []
            if is_hot
            else [s.key for s in by_code[first.code].signals if s.meaning is Meaning.ORDINARY_STOP]
        )
        errors = [event for events in roles.errors.values() for event in events]
        for event in sorted((step.event for step in steps if step.event not in errors), key=first.__ne__):
            flags: dict[str, Value] = dict.fromkeys(reasons[:1] if event == first else (), "yes")
            self._say(event, self._now + 0.002, self._now + 0.04, more=flags)
            self._now += 0.04

    def _say(
        self,
        event: Event,
        start_s: float,
        end_s: float,
        hot_from_s: float = np.inf,
        more: dict[str, Value] | None = None,
    ) -> None:
        script = self._script
        layout, times = layouts(script.edition)[event.code], script.times(event.code, start_s, end_s)
        values = _FIXED | self._measured(times) | _LIMITS.get(event.code, {}) | (more or {})
        values |= {"overtemperature": (times >= hot_from_s).astype(int)} | (
            {event.key: event.raw} if event.key else {}
        )
        # A text and a number may have the same key in two protocols.
        values = {
            key: value
            for key, value in values.items()
            if key in layout.fields
            and isinstance(value, bytes) == bool(layout.fields[key].signal.coding.converter)
        }
        payloads = encode(layout, values, len(times))
        if (repeat := next((s.repeat for s in layout.message.signals), None)) and repeat.spare_byte_after:
            block = 2 * repeat.spare_byte_after
            payloads = np.insert(payloads, range(block, payloads.shape[1], block), 0xFF, axis=1)
        script.send_bytes(layout.message, times, payloads, event.by)

    def _measured(self, times: Floats) -> dict[str, Value]:
        pack, elapsed = self._battery, np.clip(times - self._zero, 0, self._seconds) * bool(self._zero)
        volts, celsius, soc = pack.volts(elapsed), pack.celsius(elapsed), np.floor(pack.soc(elapsed))
        cell, demand = volts / battery.CELLS, pack.demand_amps(elapsed)
        return {
            "voltage": volts,
            "battery_voltage": volts,
            "current": -pack.amps(elapsed),
            "voltage_demand": battery.FULL_VOLTS,
            "current_demand": -demand,
            "power_demand": -demand * battery.FULL_VOLTS / 1000,
            "soc": soc,
            "min_cell_voltage": cell - 0.03,
            "max_cell_voltage": cell,
            "min_temperature": celsius - 1,
            "max_temperature": celsius + 1,
            "elapsed_time": elapsed // 60,
            "remaining_time": np.minimum(np.ceil((self._seconds - elapsed) / 60), 250),
            "energy": pack.kwh(float(elapsed[-1])),
            "heartbeat": 1 + np.arange(len(times)) % 2,
            "time": bytes.fromhex(f"{self._started:%S%M%H%d%m%y}20"),
            "cell_voltages": cell[:, None] - np.arange(_MODULES) % 4 * 0.01,
            "mean_voltages": np.tile(cell[:, None], _MODULES),
            "packs": np.tile(np.arange(_MODULES) * _PACKS // _MODULES, (len(times), 1)),
            "temperatures": np.tile(celsius[:, None], _PACKS),
            "socs": np.tile(soc[:, None], _PACKS),
        }
