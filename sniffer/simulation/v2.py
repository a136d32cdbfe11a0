"""A plain charge in GB/T 27930.2. The order of its messages is inferred."""

from dataclasses import replace

import numpy as np

from sniffer.decoding.layout import layouts
from sniffer.protocols.messages import Party
from sniffer.protocols.v2.messages import ACKNOWLEDGEMENT, RELIABLE
from sniffer.simulation import battery
from sniffer.simulation.battery import Battery
from sniffer.simulation.dialogue import VIN
from sniffer.simulation.script import Script, Value, encode
from sniffer.transport import long_messages
from sniffer.transport.j1939_tp import PACKET_BYTES, packets_for

# Not a round number, so that the stamps do not look coarse.
_STEP_S = 0.00937
_USED = ("parameters", "authentication", "circuit_check", "energy_transfer", "end")


class V2Dialogue:
    faults = ("none",)

    def __init__(self, script: Script, seconds: float) -> None:
        self._script, self._seconds, self._now = script, seconds, 0.0

    def play(self, _: str) -> None:
        pack, say = Battery(self._seconds), self._say
        version: dict[str, Value] = {
            "can_type": 0,
            "major": 2,
            "minor": 0,
            "temporary": 0,
            "pilot_version": 1,
            "transport_version": 1,
        }
        for code, result in (("CVN", "continue"), ("VVN", "success"), ("CVN", "success")):
            say(code, result=result, **version)
        modules = layouts(self._script.edition)["PGI12"].fields
        say(
            "PGI11",
            **{key: bytes([key in _USED, key == "authentication"]).ljust(8, b"\0") for key in modules},
        )
        say("PGI12", **{key: 2 if key == "authentication" else int(key in _USED) for key in modules})
        self._enter("parameters")
        say("PGI21", max_voltage=1000, min_voltage=200, max_current=600, min_current=2, restarts=3)
        say(
            "PGI22",
            max_current=battery.MOST_AMPS,
            max_voltage=battery.FULL_VOLTS + 5,
            soc=pack.soc(0.0),
            max_cell_voltage=4.25,
            max_temperature=55,
            battery_type="ternary",
            restarts=3,
        )
        self._enter("authentication", 2)
        say("PGI34", vin=VIN)
        say("PGI35", result="passed", passed_fdc=2)
        self._enter("circuit_check")
        say(
            "PGI51",
            welded_contactor="passed",
            short_circuit="passed",
            insulation="passed",
            bleed_down="passed",
        )
        say("PGI52", acknowledged="yes")
        self._enter("energy_transfer")
        say("PGI72", ready="ready", battery_voltage=pack.volts(0.0))
        say("PGI71", ready="ready")
        self._charge(pack)
        say("PGI04", stop_type="stopped", reason=b"\0\0", reconnect="no")
        self._enter("end")
        say("PGI93", energy=pack.kwh(self._seconds), discharged_energy=0)
        say("PGI94", soc=pack.soc(self._seconds))

    def _charge(self, pack: Battery) -> None:
        start_s, say = self._now, self._say
        for second in map(float, range(int(self._seconds) + 1)):
            self._now, volts, celsius = start_s + second, pack.volts(second), pack.celsius(second)
            say("PGI73", voltage_demand=battery.FULL_VOLTS, current_demand=pack.demand_amps(second), mode=2)
            say("PGI74", soc=pack.soc(second), remaining_time=np.ceil((self._seconds - second) / 60))
            say("PGI75", max_current=600, cause="none")
            say("PGI76", voltage=volts, current=pack.amps(second))
            cell = volts / battery.CELLS
            say(
                "PGI77",
                max_cell_voltage=cell,
                min_cell_voltage=cell - 0.03,
                max_temperature=celsius + 1,
                min_temperature=celsius - 1,
            )

    def _enter(self, module: str, fdc: int = 1) -> None:
        self._say("PGI01", module=module, fdc=fdc)
        self._say("PGI02", confirmed="yes")

    def _frame(self, pgn: int, priority: int, sender: Party, content: bytes) -> None:
        carrier = replace(ACKNOWLEDGEMENT, pgn=pgn, priority=priority)
        row = np.frombuffer(content.ljust(8, b"\xff"), np.uint8)[None]
        self._script.send_bytes(carrier, np.array([self._now]), row, sender)
        self._now += _STEP_S

    def _control(self, sender: Party, content: bytes) -> None:
        self._frame(ACKNOWLEDGEMENT.pgn, ACKNOWLEDGEMENT.priority, sender, content)

    def _say(self, code: str, **values: Value) -> None:
        layout = layouts(self._script.edition)[code]
        message, payload = layout.message, encode(layout, values, 1).tobytes()
        assert message.sender
        payload = payload if message.pgi is None else bytes([message.pgi]) + payload[1:]
        own = message.pgn, message.priority, message.sender
        if not message.is_long_only:
            self._frame(*own, payload)
            if message.pgn == RELIABLE:
                self._control(message.sender.peer, bytes([0, 1, payload[0]]))
            return
        count = packets_for(len(payload))
        size = bytes([count]) + len(payload).to_bytes(2, "little")
        self._frame(*own, b"\0" + size)
        self._control(message.sender.peer, bytes([long_messages.GO_ON, 1, count]))
        for number in range(count):
            self._frame(*own, bytes([number + 1]) + payload[number * PACKET_BYTES :][:PACKET_BYTES])
        self._control(message.sender.peer, bytes([long_messages.END]) + size)
