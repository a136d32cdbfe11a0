"""The base of the adapters that python-can lacks: sniffer polls the vendor's library for their frames."""

import ctypes
import time
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from types import MappingProxyType as Fixed
from typing import Any, ClassVar

import can

from sniffer.errors import SnifferError, error_at
from sniffer.tap.adapter import Adapter
from sniffer.tap.shared_device import LIBRARY_LOCK
from sniffer.tap.vendor_library import VendorLibrary

# Some libraries return at once however long they are told to wait, and others hold frames back meanwhile.
_PAUSE_S = 0.002


class PolledBus(can.BusABC):
    """One channel of an adapter. A subclass opens it in silent mode, and says how it is read."""

    def __init__(self, channel: int) -> None:
        super().__init__(channel)
        self.overruns = 0
        self._frames: deque[can.Message] = deque()
        self._opened = ExitStack()

    def read_all(self) -> Iterable[can.Message]:
        """The frames that the library holds, without waiting. Raises if the adapter is gone."""
        raise NotImplementedError

    def check(self) -> None:
        """Asks the library for what no read tells. Raises if the adapter is gone."""
        raise NotImplementedError

    def shutdown(self) -> None:
        super().shutdown()
        self._opened.close()

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._frames:
            with LIBRARY_LOCK:
                self._frames.extend(self.read_all())
        if self._frames:
            return self._frames.popleft(), True
        time.sleep(_PAUSE_S)
        return None, True


class PolledAdapter(Adapter):
    """Loads the vendor's library, and hands its calls to a `PolledBus`."""

    library: ClassVar[VendorLibrary]
    silent_arguments = Fixed({"calls": None, "device": None})
    default_channel = "0"

    def receive(self) -> can.Message | None:
        message = super().receive()
        self.overruns = self._bus.overruns
        return message

    def poll(self) -> None:
        with LIBRARY_LOCK:
            self._bus.check()

    def open(self) -> None:
        with LIBRARY_LOCK:
            super().open()

    def _check(self) -> None:
        super()._check()
        if not self.channel.isdecimal():
            raise error_at(
                self.request.name,
                "a channel is a number, 0 for the first (CAN1)",
                "通道是数字，第一个（CAN1）为 0",
            )
        if not isinstance(self.request.options.get("device_index", 0), int):
            raise error_at(
                self.request.name,
                "device_index is a number, 0 for the first adapter",
                "device_index 是数字，第一个适配器为 0",
            )

    def _arguments(self) -> dict[str, Any]:
        try:
            calls = self._calls(self.library.load(self.request.options.get("library")))
        except SnifferError as error:
            raise SnifferError(f"{self.request.name}: {error}") from None
        return super()._arguments() | {"calls": calls, "device": self.request.device}

    def _calls(self, library: ctypes.CDLL) -> object:
        """Binds the calls that the bus makes."""
        raise NotImplementedError
