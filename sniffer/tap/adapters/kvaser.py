"""Kvaser's adapters."""

import ctypes
from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.kvaser import canlib, constants

from sniffer.language import Words, say
from sniffer.tap.adapter import WAIT_S, Adapter
from sniffer.tap.health import ListenOnly

# From CANlib's headers; python-can lacks these.
_CAP_VIRTUAL, _CAP_SILENT_MODE = 0x0001_0000, 0x0020_0000
_STATUS_OVERRUN = 0x0600
_RESET_OVERRUN_COUNT = 44


def _call(name: str, *arguments: object) -> bool:
    """Makes a CANlib call that python-can does not bind, and tells whether it succeeded."""
    function = getattr(vars(canlib)["__canlib"], name, None)
    return function is not None and function(*arguments) == constants.canOK


class Kvaser(Adapter):
    # Silent is False: "silent", and CANlib's own 1, select normal mode. The mode is set on one handle only.
    silent_arguments = Fixed({"driver_mode": False, "single_handle": True, "no_init_access": False})
    # A virtual channel would make a missing adapter look like a quiet bus.
    default_arguments = Fixed({"accept_virtual": False})
    default_channel = "0"
    driver = Words(
        "Kvaser's drivers with CANlib from kvaser.com/download",
        "Kvaser 的驱动和 CANlib（kvaser.com/download）",
    )
    _status_is_stuck = False

    def receive(self) -> can.Message | None:
        """Reads the frame here, because python-can drops the flags that mark where frames were lost."""
        can_id, data, length = ctypes.c_long(), ctypes.create_string_buffer(64), ctypes.c_uint()
        flags, stamp = ctypes.c_uint(), ctypes.c_ulong()
        fields = map(ctypes.byref, (can_id, data, length, flags, stamp))
        if canlib.canReadWait(self._bus._read_handle, *fields, round(WAIT_S * 1000)) != constants.canOK:
            return None
        if flags.value & constants.canMSGERR_OVERRUN:
            self._count_overrun()
        return can.Message(
            timestamp=stamp.value * canlib.TIMESTAMP_FACTOR + self._bus._timestamp_offset,
            arbitration_id=can_id.value,
            is_extended_id=bool(flags.value & constants.canMSG_EXT),
            is_remote_frame=bool(flags.value & constants.canMSG_RTR),
            is_error_frame=bool(flags.value & constants.canMSG_ERROR_FRAME),
            is_fd=bool(flags.value & constants.canFDMSG_FDF),
            dlc=length.value,
            data=data.raw[: length.value],
        )

    def poll(self) -> None:
        """The status also tells of a loss that no flagged frame has followed."""
        status = ctypes.c_ulong()
        if self._status_is_stuck or not _call("canReadStatus", self._bus._read_handle, ctypes.byref(status)):
            return
        if status.value & _STATUS_OVERRUN:
            self._count_overrun()

    def _count_overrun(self) -> None:
        self.overruns += 1
        try:
            canlib.canIoCtl(self._bus._read_handle, _RESET_OVERRUN_COUNT, None, 0)
        except can.CanError:
            self._status_is_stuck = True

    def _bus_class(self) -> Any:
        adapter = self

        class Bus(canlib.KvaserBus):
            def set_filters(self, filters: Any = None) -> None:
                """Runs after the mode is set, and before the channel goes on the bus."""
                adapter._check_silence(self.channel, self._write_handle)
                super().set_filters(filters)

        return Bus

    def _check_silence(self, channel: int, handle: object) -> None:
        capabilities, mode = ctypes.c_uint32(), ctypes.c_uint()
        canlib.canGetChannelData(
            channel,
            constants.canCHANNELDATA_CHANNEL_CAP,
            ctypes.byref(capabilities),
            ctypes.sizeof(capabilities),
        )
        if capabilities.value & _CAP_VIRTUAL:
            self.listen_only = ListenOnly.VIRTUAL
        elif not capabilities.value & _CAP_SILENT_MODE:
            # Reading the mode back would not show this: the Linux driver returns what it was given.
            self.not_silent(
                say("this model has no silent mode", "此型号没有只听模式"),
                say("Use one whose data sheet lists it.", "请改用数据手册中注明有该模式的型号。"),
            )
        elif _call("canGetBusOutputControl", handle, ctypes.byref(mode)):
            if mode.value == constants.canDRIVER_SILENT:
                self.listen_only = ListenOnly.VERIFIED
            else:
                self.not_silent(
                    say("the driver did not take silent mode", "驱动没有接受只听模式"),
                    say("Close other programs that use it.", "请关闭其他正在使用它的程序。"),
                )

    def _has_driver(self) -> bool:
        return hasattr(canlib, "canOpenChannel")
