"""candleLight and other gs_usb firmware, through the python-can-candle plug-in."""

from collections import deque
from contextlib import suppress
from types import MappingProxyType as Fixed
from typing import Any, NamedTuple

import can

from sniffer.capture.source import Clock
from sniffer.errors import error_at
from sniffer.language import say
from sniffer.tap.adapter import Adapter
from sniffer.tap.adapters.socketcan import is_overflow
from sniffer.tap.request import Request

# The plug-in's queue takes this many frames, and drops further ones without a sign.
_QUEUE_FRAMES = 1023
# Both as in python-can.
_SAMPLE_POINT = 87.5
_RATE_TOLERANCE = 1 / 256


class Timing(NamedTuple):
    """A bit timing as the firmware takes it."""

    prop_seg: int
    phase_seg1: int
    phase_seg2: int
    sjw: int
    brp: int


def bit_timing(clock_hz: int, limits: Any, bitrate: int, sample_point: float) -> Timing | None:
    """The timing within a device's limits that is nearest to the bit rate, and then to the sample point."""
    candidates = []
    for brp in range(max(limits.brp_min, 1), limits.brp_max + 1, max(limits.brp_inc, 1)):
        quanta = round(clock_hz / brp / bitrate)
        # One quantum synchronises, and tseg1 needs one for each of its two parts.
        least = max(limits.tseg2_min, 1, quanta - 1 - limits.tseg1_max)
        most = min(limits.tseg2_max, quanta - 1 - max(limits.tseg1_min, 2))
        if least > most or (error := abs(clock_hz / (brp * quanta) / bitrate - 1)) > _RATE_TOLERANCE:
            continue
        tseg2 = min(max(round(quanta * (1 - sample_point / 100)), least), most)
        phase_seg1 = quanta - tseg2 - 2
        timing = Timing(1, phase_seg1, tseg2, max(1, min(limits.sjw_max, phase_seg1, tseg2)), brp)
        candidates.append((error, abs(100 * (quanta - tseg2) / quanta - sample_point), -quanta, timing))
    return min(candidates)[-1] if candidates else None


class _TimedDevice:
    """Gives a device our bit timing, because the plug-in's solver knows no prescaler above 32."""

    def __init__(self, device: Any, timing: Timing, bitrate: int) -> None:
        self._device, self._timing, self._bitrate = device, timing, bitrate

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    def __getitem__(self, number: int) -> "_TimedChannel":
        return _TimedChannel(self._device[number], self._timing, self._bitrate)


class _TimedChannel:
    """Shows the plug-in a clock that its solver can divide, and discards the solution."""

    def __init__(self, channel: Any, timing: Timing, bitrate: int) -> None:
        self._channel, self._timing, self.clock_frequency = channel, timing, 16 * bitrate

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    def set_bit_timing(self, *_: int) -> None:
        self._channel.set_bit_timing(*self._timing)


class Candle(Adapter):
    silent_arguments = Fixed({"listen_only": True, "loop_back": False, "channel_configs": None})
    default_channel = "0"
    extra = ("candle", "candle")

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._taken: deque[can.Message] = deque()
        self._queue_was_full = False

    def receive(self) -> can.Message | None:
        if not self._taken:
            # What a full queue dropped came after the frames that were in it.
            self.overruns += self._queue_was_full
            self._take_queue()
        message = self._taken.popleft() if self._taken else None
        self.overruns += message is not None and is_overflow(message)
        return message

    def _take_queue(self) -> None:
        message = super().receive()
        while message is not None:
            self._taken.append(message)
            message = self._bus.recv(0) if len(self._taken) < _QUEUE_FRAMES else None
        self._queue_was_full = len(self._taken) == _QUEUE_FRAMES

    def poll(self) -> None:
        if not self._bus._device.is_connected:
            raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))

    def close(self) -> None:
        bus = self._bus
        super().close()
        # The plug-in leaves the device open, and goes on listing an unplugged one while anything holds it.
        with suppress(Exception):
            device, bus._device, bus._channels = bus._device, None, {}
            device.close()

    def _bus_class(self) -> Any:
        adapter, base = self, super()._bus_class()

        def find_device(bus: Any, *wanted: object) -> Any:
            """Runs before the device is opened."""
            return adapter._prepared(base._find_device(*wanted), *bus._channel_numbers)

        return type(base.__name__, (base,), {"_find_device": find_device})

    def _prepared(self, device: Any, number: int) -> Any:
        if not 0 <= number < len(device):
            raise error_at(
                self.request.name,
                f"its last channel is {len(device) - 1}",
                f"它的最后一个通道是 {len(device) - 1}",
            )
        channel, options = device[number], self.request.options
        # The plug-in passes the flag on unchecked.
        if not channel.feature.listen_only:
            self.not_silent(say("its firmware has no listen-only mode", "其固件没有只听模式"))
        self.clock = Clock.UTC if channel.feature.hardware_timestamp else Clock.HOST
        if options.get("fd") and channel.feature.fd:
            # The plug-in has another solver for CAN FD.
            return device
        assert self.bitrate
        clock_hz, sample_point = channel.clock_frequency, float(options.get("sample_point", _SAMPLE_POINT))
        if not (timing := bit_timing(clock_hz, channel.nominal_bit_timing_const, self.bitrate, sample_point)):
            raise error_at(
                self.request.name,
                f"it cannot make {self.bitrate} bit/s from its {clock_hz / 1e6:g} MHz clock",
                f"它的 {clock_hz / 1000000.0:g} MHz 时钟无法产生 {self.bitrate} bit/s",
            )
        return _TimedDevice(device, timing, self.bitrate)
