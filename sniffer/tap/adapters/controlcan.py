"""CANalyst-II, USBCAN-2A and -2C, older ZLG boxes and GCAN, through the library of their own software.

python-can has no driver for these libraries. No call that transmits is bound.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, c_int32, c_uint8, c_uint32
from typing import Any

import can

from sniffer.capture.source import Clock
from sniffer.errors import SnifferError, error_at
from sniffer.language import Words, say
from sniffer.tap.adapter import FoundAdapter
from sniffer.tap.adapters.polled import PolledAdapter, PolledBus
from sniffer.tap.shared_device import SharedDevice
from sniffer.tap.usb import usb_ids
from sniffer.tap.vendor_library import VendorLibrary, bind

_OK = 1
_ONE_CHANNEL, _TWO_CHANNELS = 3, 4
"""The device types. The others have a configuration of another form, in which the mode may lie elsewhere."""
_LISTEN_ONLY, _ALL_FRAMES, _ANY_ID = 1, 1, 0xFFFFFFFF
_TICK_S = 1e-4
# A read that returns as many frames as the library holds found its buffer full.
_BUFFER_FRAMES = 2000
# From ReadErrInfo: the controller's FIFO, the controller's buffer and the library's buffer.
_OVERFLOW = 0x0001 | 0x0040 | 0x0800
_NO_DEVICE = 0x1000
# BTR0 and BTR1 of an SJA1000 at 16 MHz.
_TIMINGS = {
    10_000: (0x31, 0x1C),
    20_000: (0x18, 0x1C),
    50_000: (0x09, 0x1C),
    100_000: (0x04, 0x1C),
    125_000: (0x03, 0x1C),
    250_000: (0x01, 0x1C),
    500_000: (0x00, 0x1C),
    800_000: (0x00, 0x16),
    1_000_000: (0x00, 0x14),
}


class _Config(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("acceptance_code", "acceptance_mask", "reserved")),
        *((name, c_uint8) for name in ("filter", "timing_0", "timing_1", "mode")),
    )


class _Frame(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("can_id", "stamp")),
        *((name, c_uint8) for name in ("has_stamp", "send_type", "is_remote", "is_extended", "length")),
        ("data", c_uint8 * 8),
        ("reserved", c_uint8 * 3),
    )


class _ErrorInfo(ctypes.Structure):
    _fields_ = (("code", c_uint32), ("details", c_uint8 * 4))


class _Calls:
    """The calls of the library that listening needs. Each begins with the device's type and index."""

    def __init__(self, library: ctypes.CDLL, prefix: str) -> None:
        device, channel = (c_uint32,) * 2, (c_uint32,) * 3
        self.open = bind(library, f"{prefix}OpenDevice", *device, c_uint32)
        self.close = bind(library, f"{prefix}CloseDevice", *device)
        self.configure = bind(library, f"{prefix}InitCAN", *channel, POINTER(_Config))
        self.start = bind(library, f"{prefix}StartCAN", *channel)
        self.receive = bind(library, f"{prefix}Receive", *channel, POINTER(_Frame), c_uint32, c_int32)
        # The CANalyst-II's library has none.
        name = f"{prefix}ReadErrInfo"
        self.errors = bind(library, name, *channel, POINTER(_ErrorInfo)) if hasattr(library, name) else None


@contextmanager
def _open_device(calls: _Calls, device_type: int | None, index: int) -> Iterator[tuple[int, int]]:
    kinds = [device_type] if device_type else [_TWO_CHANNELS, _ONE_CHANNEL]
    if not (kind := next((kind for kind in kinds if calls.open(kind, index, 0) == _OK), None)):
        raise can.CanInitializationError(
            say(
                "the library finds no free adapter. Plug it in, install its USB driver (on Linux, allow "
                "access to it), and close any other program that uses it",
                "驱动库找不到空闲的适配器。请插好适配器，安装 USB 驱动（Linux 上还要授予访问权限），"
                "并关闭其他正在使用它的程序",
            )
        )
    try:
        yield kind, index
    finally:
        calls.close(kind, index)


class _Bus(PolledBus):
    def __init__(
        self,
        channel: int,
        bitrate: int,
        calls: _Calls,
        device: SharedDevice,
        library: object = None,
        device_index: int = 0,
        device_type: int | None = None,
        **_: object,
    ) -> None:
        super().__init__(channel)
        self.has_stamps = True
        self._calls, self._buffer = calls, (_Frame * _BUFFER_FRAMES)()
        self._channel = (
            *self._opened.enter_context(device.used(_open_device(calls, device_type, device_index))),
            channel,
        )
        config = _Config(0, _ANY_ID, 0, _ALL_FRAMES, *_TIMINGS[bitrate], _LISTEN_ONLY)
        if calls.configure(*self._channel, config) != _OK:
            raise can.CanInitializationError(
                say(
                    f"it has no channel {channel}, or refuses listen-only mode",
                    f"它没有通道 {channel}，或拒绝只听模式",
                )
            )
        if calls.start(*self._channel) != _OK:
            raise can.CanInitializationError(
                say(f"channel {channel} does not start", f"通道 {channel} 无法启动")
            )

    def read_all(self) -> Iterator[can.Message]:
        count = self._calls.receive(*self._channel, self._buffer, len(self._buffer), 0)
        if count < 0:
            raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))
        self.overruns += count >= _BUFFER_FRAMES
        for frame in self._buffer[:count]:
            self.has_stamps &= bool(frame.has_stamp)
            yield can.Message(
                timestamp=frame.stamp * _TICK_S,
                arbitration_id=frame.can_id,
                is_extended_id=bool(frame.is_extended),
                is_remote_frame=bool(frame.is_remote),
                dlc=frame.length,
                data=bytes(frame.data)[: frame.length],
            )

    def check(self) -> None:
        info = _ErrorInfo()
        if self._calls.errors and self._calls.errors(*self._channel, info) == _OK:
            if info.code & _NO_DEVICE:
                raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))
            self.overruns += bool(info.code & _OVERFLOW)


class ControlCan(PolledAdapter):
    """The adapters whose library is ControlCAN."""

    # ZLG's library for Linux is libusbcan.so.
    library = VendorLibrary(("ControlCAN.dll",), ("libcontrolcan.so", "libusbcan.so"), ("USB_CAN TOOL",))
    call_prefix = "VCI_"
    bitrates = _TIMINGS
    usb_id, model = (
        "04d8:0053",
        Words("CANalyst-II, USBCAN-2A or the like", "CANalyst-II、USBCAN-2A 或同类产品"),
    )

    @classmethod
    def find(cls, interface: str) -> Iterator[FoundAdapter]:
        """By the USB id, which also shows an adapter whose library is missing; else by asking the library."""
        count, note = usb_ids().count(cls.usb_id), ""
        try:
            calls = _Calls(cls.library.load(), cls.call_prefix)
        except SnifferError as error:
            note = f"; {error}"
        else:
            # An open device is not on the bus until a channel is started.
            if not count and calls.open(_TWO_CHANNELS, 0, 0) == _OK:
                calls.close(_TWO_CHANNELS, 0)
                count = 1
        for index in range(count):
            options = (f"device_index={index}",) * bool(index)
            yield FoundAdapter(
                interface,
                "0",
                say(
                    f"{cls.model}; -c 1 is its second channel{note}", f"{cls.model}；第二个通道是 -c 1{note}"
                ),
                options,
            )

    def receive(self) -> can.Message | None:
        message = super().receive()
        if not self._bus.has_stamps:
            self.clock = Clock.HOST
        return message

    def _check(self) -> None:
        super()._check()
        if self.request.options.get("device_type", _TWO_CHANNELS) not in (_ONE_CHANNEL, _TWO_CHANNELS):
            raise error_at(
                self.request.name,
                "device_type is 3 (one channel) or 4 (two). For ZLG's other models, use -i zlgcan",
                "device_type 为 3（单通道）或 4（双通道）。周立功的其他型号请用 -i zlgcan",
            )

    def _bus_class(self) -> Any:
        return _Bus

    def _calls(self, library: ctypes.CDLL) -> _Calls:
        return _Calls(library, self.call_prefix)


class Gcan(ControlCan):
    """GCAN's adapters. Their library has the same structures, and the same calls without a prefix."""

    library = VendorLibrary(("ECanVci64.dll", "ECanVci.dll"), ("libECanVci.so", "libECanVci.so.1"))
    call_prefix = ""
    usb_id, model = "0c66:000c", Words("GCAN USBCAN", "广成 GCAN USBCAN")
    # The unit of its stamps could not be confirmed.
    clock = Clock.HOST
