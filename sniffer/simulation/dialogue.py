"""The phases of a GB/T 27930 charge. Each method writes one and moves the time on."""

from datetime import datetime, timedelta

import numpy as np

from sniffer.arrays import Floats
from sniffer.simulation import battery
from sniffer.simulation.battery import Battery
from sniffer.simulation.script import PACKET_GAP_S, Script, Value
from sniffer.transport.j1939_tp import packets_for

VIN = b"SIMULATED00000001"
REACTION_S = 0.02
_CHARGER_NUMBER = 7
_PROBES = 16


class Dialogue:
    def __init__(self, script: Script, seconds: float, started: datetime) -> None:
        self.script = script
        self.seconds = seconds
        self.now = 0.0
        self._started = started
        self._battery = Battery(seconds)
        self._charged_s = 0.0
        self._version = bytes([int(script.edition.version[-1]), 1, 0])

    def say(self, code: str, seconds: float, after_s: float = 0.0, /, **values: Value) -> None:
        """Repeat a message, without moving the time on."""
        self.script.repeat(code, self.now + after_s, self.now + after_s + seconds, **values)

    def wait(self, seconds: float) -> None:
        self.now += seconds + REACTION_S

    def handshake(self) -> None:
        if "CHM" in self.script.edition.by_code:
            self.say("CHM", 3, protocol_version=self._version)
            self.say("BHM", 3, REACTION_S, max_voltage=battery.FULL_VOLTS + 5)
            self.wait(3)

    def call(self, seconds: float, recognition: str = "not_recognized") -> None:
        self.say("CRM", seconds, recognition=recognition, charger_number=_CHARGER_NUMBER, region_code=b"SIM")

    def recognition(self) -> None:
        self.call(0)
        self.say(
            "BRM",
            0,
            REACTION_S,
            protocol_version=self._version,
            battery_type="ternary",
            rated_capacity=battery.CAPACITY_AH,
            rated_voltage=battery.CELLS * 3.7,
            manufacturer=b"SIMU",
            production_year=2023,
            production_month=6,
            production_day=1,
            charge_count=120,
            ownership="owned",
            vin=VIN,
            software_version=bytes([3, 1, 6, 0x07, 0xE7]),
        )
        self.wait(0.23)
        self.call(0, "recognized")
        self.wait(0)

    def configuration(self, precharge_s: float = 2.0, gets_ready: bool = True) -> None:
        self.say(
            "BCP",
            0,
            max_cell_voltage=4.25,
            max_current=-battery.MOST_AMPS,
            nominal_energy=battery.CELLS * 3.7 * battery.CAPACITY_AH / 1000,
            max_voltage=battery.FULL_VOLTS + 5,
            max_temperature=55,
            soc=self._battery.soc(self._charged_s),
            battery_voltage=self._battery.volts(self._charged_s),
        )
        self.wait(0.05)
        clock = self._started + timedelta(seconds=self.now)
        self.say("CTS", 0.55, time=bytes.fromhex(f"{clock:%S%M%H%d%m%y}20"))
        self.say("CML", 0.55, max_voltage=750, min_voltage=200, max_current=-250, min_current=0)
        self.wait(0)
        self.say("BRO", 0.5, ready="not_ready")
        self.say("BRO", precharge_s + 0.1, 0.5, ready="ready")
        self.wait(0.5)
        self.say("CRO", precharge_s - 0.01, ready="not_ready")
        self.now += precharge_s
        if gets_ready:
            self.say("CRO", 0, ready="ready")
            self.wait(0)

    def charging(
        self,
        seconds: float,
        charger_s: float | None = None,
        vehicle_s: float | None = None,
        output_period_s: float | None = None,
        hot_from_s: float = np.inf,
    ) -> None:
        """A side that is given its own time falls silent after it."""
        start, both_s = self.now, min(charger_s or seconds, vehicle_s or seconds)
        vehicle_end, charger_end, both_end = (
            start + (part or seconds) for part in (vehicle_s, charger_s, both_s)
        )
        pack, script = self._battery, self.script
        zero = start - self._charged_s

        demand = script.times("BCL", start, vehicle_end)
        mode = np.where(demand - zero < pack.knee_s, 2, 1)
        script.send(
            "BCL",
            demand,
            voltage_demand=battery.FULL_VOLTS,
            current_demand=-pack.demand_amps(demand - zero),
            mode=mode,
        )
        output = script.times("CCS", start + 0.04, charger_end, output_period_s)
        script.send(
            "CCS",
            output,
            **self._measured(output - zero),
            elapsed_time=(output - zero) // 60,
            charging_permitted="permitted",
        )
        self._overall_status(
            script.times("BCS", start + 0.005, both_end - 0.03), self._cell_lists(start, both_end, zero), zero
        )
        if both_end < vehicle_end:
            script.ask_in_vain("BCS", both_end + 0.1, vehicle_end)
        state = script.times("BSM", start + 0.06, vehicle_end)
        is_hot = state - start >= hot_from_s
        script.send(
            "BSM",
            state,
            max_cell_number=17,
            max_temperature=np.where(is_hot, 56, pack.celsius(state - zero) + 1),
            max_temperature_point=3,
            min_temperature=pack.celsius(state - zero) - 1,
            min_temperature_point=12,
            overtemperature=is_hot.astype(int),
            charging_permitted="permitted",
        )
        self._charged_s += both_s
        self.now += seconds

    def stop(self, code: str, *reasons: str) -> None:
        """One side stops, the other answers, and both give their statistics."""
        answer, flag = ("CST", "bms_stopped") if code == "BST" else ("BST", "charger_stopped")
        self.now += 0.002
        self.say(code, 0.03 if code == "BST" else 0.09, 0, **dict.fromkeys(reasons, "yes"))
        self.say(answer, 0.06, REACTION_S, **{flag: "yes"})
        self.wait(0.07)
        pack, charged_s = self._battery, self._charged_s
        cell, celsius = pack.volts(charged_s) / battery.CELLS, pack.celsius(charged_s)
        self.say(
            "BSD",
            0.25 if self.script.edition.version == "V1.0" else 1,
            soc=np.floor(pack.soc(charged_s)),
            min_cell_voltage=cell - 0.03,
            max_cell_voltage=cell,
            min_temperature=celsius - 1,
            max_temperature=celsius + 1,
        )
        self.say(
            "CSD",
            1,
            REACTION_S,
            elapsed_time=charged_s // 60,
            energy=pack.kwh(charged_s),
            charger_number=_CHARGER_NUMBER,
        )
        self.wait(1)

    def complain(self, code: str, flag: str, seconds: float = 2.0) -> None:
        self.now += 0.002
        self.say(code, seconds, 0, **{flag: "yes"})
        self.wait(seconds)

    def _measured(self, time_s: Floats) -> dict[str, Value]:
        noise = self.script.random.normal(0, 0.08, (2, len(time_s)))
        amps = np.maximum(self._battery.amps(time_s) + noise[1], 0)
        return {"voltage": self._battery.volts(time_s) + noise[0], "current": -amps}

    def _cell_lists(self, start: float, end: float, zero: float) -> Floats:
        """Returns when the transport is busy with them, as pairs of start and end."""
        voltages_s, temperatures_s = (
            PACKET_GAP_S * (packets_for(size) + 1) for size in (2 * battery.CELLS, _PROBES)
        )
        due = self.script.times("BMV", start + 0.3, end)
        due = due[due + voltages_s + temperatures_s < end]
        cells = self._battery.volts(due - zero)[:, None] / battery.CELLS - np.arange(battery.CELLS) % 4 * 0.01
        probes = self._battery.celsius(due - zero)[:, None] + np.arange(_PROBES) % 3 - 1
        self.script.send("BMV", due, cell_voltages=cells, cell_groups=np.ones_like(cells))
        self.script.send("BMT", due + voltages_s, temperatures=probes)
        return np.column_stack([due - 3 * PACKET_GAP_S, due + voltages_s + temperatures_s]).ravel()

    def _overall_status(self, due: Floats, busy: Floats, zero: float) -> None:
        due = due[busy.searchsorted(due) % 2 == 0]
        elapsed = due - zero
        self.script.send(
            "BCS",
            due,
            **self._measured(elapsed),
            max_cell_voltage=self._battery.volts(elapsed) / battery.CELLS,
            max_cell_group=1,
            soc=np.floor(self._battery.soc(elapsed)),
            remaining_time=np.clip(np.ceil((self.seconds - elapsed) / 60), 0, 600),
        )
