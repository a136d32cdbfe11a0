"""A simulated charge in the place of an adapter, for the demo."""

import time

import can

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import CLASSIC_BYTES
from sniffer.simulation.scenarios import simulate
from sniffer.tap.adapter import WAIT_S, Adapter
from sniffer.tap.health import ListenOnly
from sniffer.tap.request import Request

SCENARIO, CHARGING_S = "retry", 45


class Playback(Adapter):
    """An adapter that delivers simulated frames."""

    def __init__(self, speed: float) -> None:
        super().__init__(Request("demo", "1"))
        self.listen_only, self.bitrate = ListenOnly.VIRTUAL, None
        (self._frames,) = simulate(SCENARIO, CHARGING_S)
        self._speed, self._row, self._start_s = speed, 0, time.monotonic()

    def receive(self) -> can.Message | None:
        frames, row = self._frames, self._row
        self.has_ended = row == len(frames)
        stamp_s = 0 if self.has_ended else int(frames.time_us[row]) / SECOND_US
        early_s = WAIT_S if self.has_ended else self._start_s + stamp_s / self._speed - time.monotonic()
        if early_s > 0:
            time.sleep(min(early_s, WAIT_S))
            return None
        self._row += 1
        data = int(frames.data[row]).to_bytes(CLASSIC_BYTES, "little")[: frames.length[row]]
        return can.Message(stamp_s, int(frames.can_id[row]), data=data)
