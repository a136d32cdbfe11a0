"""TOSUN's adapters, through libTSCAN. No call that transmits is bound."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int32, c_size_t, c_uint8, c_uint32, c_uint64
from typing import Any

import can

from sniffer.capture.frames import FD_LENGTHS
from sniffer.errors import SnifferError
from sniffer.language import Words, say
from sniffer.tap.adapter import FoundAdapter
from sniffer.tap.adapters.polled import PolledAdapter, PolledBus
from sniffer.tap.shared_device import SharedDevice
from sniffer.tap.vendor_library import VendorLibrary, bind

_OK = 0
_CLASSIC_CAN, _ACK_OFF, _TERMINATOR_OFF, _RECEIVED_ONLY = 0, 1, 0, 0
_DATA_RATE_KBPS = 2000
"""The call wants a rate for CAN FD's data phase, which a classic channel does not use."""
_REMOTE, _EXTENDED, _ERROR = 0x02, 0x04, 0x80
_FD = 0x01
# More than the highest error code, so that a failed read cannot look like a full one.
_BUFFER_FRAMES = 1000


class _Frame(ctypes.Structure):
    _fields_ = (
        *((name, c_uint8) for name in ("channel", "flags", "length_code", "fd_flags")),
        ("can_id", c_uint32),
        ("time_us", c_uint64),
        ("data", c_uint8 * 64),
    )


class _Calls:
    """The calls of the library that listening needs."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._initialize = bind(library, "initialize_lib_tscan", c_bool, c_bool, c_bool)
        self._scan = bind(library, "tscan_scan_devices", POINTER(c_uint32))
        self.finalize = bind(library, "finalize_lib_tscan")
        self.connect = bind(library, "tscan_connect", c_char_p, POINTER(c_size_t))
        self.disconnect = bind(library, "tscan_disconnect_by_handle", c_size_t)
        # The call for classic CAN takes no mode.
        self.configure = bind(
            library, "tscan_config_canfd_by_baudrate", c_size_t, c_int32, c_double, c_double, *[c_int32] * 3
        )
        self.receive = bind(
            library, "tsfifo_receive_canfd_msgs", c_size_t, POINTER(_Frame), POINTER(c_int32), *[c_uint8] * 2
        )

    def initialize(self) -> None:
        """With a receive queue, error frames and the adapter's own time."""
        self._initialize(True, True, True)

    def adapter_count(self) -> int:
        count = c_uint32()
        self._scan(count)
        return count.value


@contextmanager
def _connected(calls: _Calls, serial: str) -> Iterator[tuple[c_size_t, int]]:
    """Provides the adapter's handle, and how many adapters are plugged in."""
    handle = c_size_t()
    calls.initialize()
    try:
        count = calls.adapter_count()
        if status := calls.connect(serial.encode(), handle):
            raise can.CanInitializationError(
                say(
                    f"the library finds no free adapter (error {status}). Plug it in, and close TSMaster",
                    f"驱动库找不到空闲的适配器（错误 {status}）。请插好适配器，并关闭 TSMaster",
                )
            )
        yield handle, count
    finally:
        if handle:
            calls.disconnect(handle)
        calls.finalize()


class _Bus(PolledBus):
    def __init__(
        self,
        channel: int,
        bitrate: int,
        calls: _Calls,
        device: SharedDevice,
        library: object = None,
        serial: object = "",
        **_: object,
    ) -> None:
        super().__init__(channel)
        self._calls, self._buffer = calls, (_Frame * _BUFFER_FRAMES)()
        self._channel = channel
        self._handle, self._adapters = self._opened.enter_context(device.used(_connected(calls, str(serial))))
        settings = bitrate / 1000, _DATA_RATE_KBPS, _CLASSIC_CAN, _ACK_OFF, _TERMINATOR_OFF
        if status := calls.configure(self._handle, channel, *settings):
            raise can.CanInitializationError(
                say(
                    f"channel {channel} does not take this bit rate with ACK off (error {status}). "
                    "Only the CAN FD models have that mode",
                    f"通道 {channel} 在关闭应答时不接受此波特率（错误 {status}）。只有 CAN FD 型号才有该模式",
                )
            )

    def read_all(self) -> Iterator[can.Message]:
        count = c_int32(_BUFFER_FRAMES)
        status = self._calls.receive(self._handle, self._buffer, count, self._channel, _RECEIVED_ONLY)
        # The header says that the call returns the count; the other calls return a status.
        if status not in (_OK, count.value):
            raise can.CanOperationError(
                say(f"its library reports error {status}", f"其驱动库报告错误 {status}")
            )
        for frame in self._buffer[: count.value]:
            length = FD_LENGTHS[frame.length_code & 0xF]
            yield can.Message(
                timestamp=frame.time_us / 1e6,
                arbitration_id=frame.can_id,
                is_extended_id=bool(frame.flags & _EXTENDED),
                is_remote_frame=bool(frame.flags & _REMOTE),
                is_error_frame=bool(frame.flags & _ERROR),
                is_fd=bool(frame.fd_flags & _FD),
                dlc=length,
                data=bytes(frame.data)[:length],
            )

    def check(self) -> None:
        if self._calls.adapter_count() < self._adapters:
            raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))


class Tosun(PolledAdapter):
    """The CAN FD models, which alone take a mode."""

    library = VendorLibrary(("libTSCAN.dll",), ("libTSCANApiOnLinux.so",), needs=("libTSH.so",))
    notice = Words(
        "TOSUN does not say what a channel does before its mode is set, or after the tap stops. "
        "Connect it to the bus only while the tap runs.",
        "同星未说明通道在设置模式之前和监听停止之后的状态。请只在监听期间把它接到总线上。",
    )

    @classmethod
    def find(cls, interface: str) -> Iterator[FoundAdapter]:
        with suppress(SnifferError):
            calls = _Calls(cls.library.load())
            calls.initialize()
            count = calls.adapter_count()
            calls.finalize()
            if count:
                yield FoundAdapter(interface, "0", "TOSUN")

    def _bus_class(self) -> Any:
        return _Bus

    def _calls(self, library: ctypes.CDLL) -> _Calls:
        return _Calls(library)
