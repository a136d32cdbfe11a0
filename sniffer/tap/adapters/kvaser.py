"""Kvaser's adapters."""

import ctypes
from contextlib import suppress
from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.kvaser import canlib, constants

from sniffer.tap.health import Silence
from sniffer.tap.listener import Listener


class Kvaser(Listener):
    # Silent is False: "silent", and CANlib's own 1, select normal mode. The mode is set on one handle only.
    silent_arguments = Fixed({"driver_mode": False, "single_handle": True, "no_init_access": False})
    # A virtual channel would make a missing adapter look like a quiet bus.
    default_arguments = Fixed({"accept_virtual": False})
    default_channel = "0"
    driver = "Kvaser's drivers with CANlib from kvaser.com/download"

    def poll(self) -> None:
        # Not every adapter keeps statistics.
        with suppress(can.CanError, NotImplementedError):
            self.overruns = max(self.overruns, self._bus.get_stats().overruns)

    def _bus_class(self) -> Any:
        listener = self

        class Bus(canlib.KvaserBus):
            def set_filters(self, filters: Any = None) -> None:
                """Runs after the mode is set, and before the channel goes on the bus."""
                listener._read_mode_back(self._write_handle)
                super().set_filters(filters)

        return Bus

    def _read_mode_back(self, handle: object) -> None:
        """python-can does not bind this call."""
        get_mode = getattr(vars(canlib)["__canlib"], "canGetBusOutputControl", None)
        mode = ctypes.c_uint()
        if not get_mode or get_mode(handle, ctypes.pointer(mode)) != constants.canOK:
            return
        if mode.value == constants.canDRIVER_SILENT:
            self.silence = Silence.VERIFIED
        else:
            self.not_silent("the driver did not take silent mode", "Some models have none.")

    def _has_driver(self) -> bool:
        return hasattr(canlib, "canOpenChannel")
