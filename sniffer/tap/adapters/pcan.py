"""PEAK's adapters. python-can asks for silence, but discards the driver's answer."""

import sys
from functools import partial
from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.pcan import basic, pcan

from sniffer.errors import error_at
from sniffer.language import Words, say
from sniffer.tap.adapter import Adapter
from sniffer.tap.health import ListenOnly

_OVERRUN = basic.PCAN_ERROR_OVERRUN | basic.PCAN_ERROR_QOVERRUN
_NO_FAILURE = _OVERRUN | basic.PCAN_ERROR_BUSPASSIVE | basic.PCAN_ERROR_QRCVEMPTY
# On Linux the library answers with the mode that it was given, without asking the driver.
_READS_MODE_BACK = sys.platform == "win32"


class Pcan(Adapter):
    silent_arguments = Fixed({"state": can.BusState.PASSIVE})
    default_channel = "PCAN_USBBUS1"
    # For any other, python-can would take 500 kbit/s without a word.
    bitrates = basic.PCAN_BITRATES
    driver = Words(
        "PCAN-Basic from peak-system.com (on macOS, PCBUSB from mac-can.com)",
        "PCAN-Basic（peak-system.com；macOS 上用 mac-can.com 的 PCBUSB）",
    )

    def _check(self) -> None:
        super()._check()
        if self.channel not in basic.PCAN_CHANNEL_NAMES:
            raise error_at(
                self.request.name,
                f"a channel has a name such as {self.default_channel}",
                f"通道名的形式如 {self.default_channel}",
            )

    def _bus_class(self) -> Any:
        adapter = self

        class Bus(pcan.PcanBus):
            @property
            def state(self) -> can.BusState:
                return can.BusState.PASSIVE

            @state.setter
            def state(self, _: can.BusState) -> None:
                """Runs before the channel is initialised."""
                adapter._ask_for_silence()

        return Bus

    def _ask_for_silence(self) -> None:
        # On Linux the library joins a channel that is on the bus already, whatever its mode.
        if self._get(basic.PCAN_CHANNEL_CONDITION) == basic.PCAN_CHANNEL_OCCUPIED:
            self.not_silent(
                say(
                    "another program has it open, and may have it in normal mode",
                    "另一程序已打开它，可能处于正常模式",
                ),
                say("Close that program.", "请关闭该程序。"),
            )
        status = self._set(basic.PCAN_LISTEN_ONLY, basic.PCAN_PARAMETER_ON)
        if status != basic.PCAN_ERROR_OK:
            answer = self._bus._get_formatted_error(status)
            self.not_silent(
                say(f"the driver refused listen-only mode ({answer})", f"驱动拒绝了只听模式（{answer}）"),
                say("Is the adapter plugged in and free?", "适配器是否已插好且未被占用？"),
            )

    def _opened(self) -> None:
        self._set(basic.PCAN_ALLOW_STATUS_FRAMES, basic.PCAN_PARAMETER_ON)
        api = self._bus.m_objPCANBasic
        api.Read, api.ReadFD = partial(self._read, api.Read), partial(self._read, api.ReadFD)
        mode = self._get(basic.PCAN_LISTEN_ONLY)
        if mode == basic.PCAN_PARAMETER_OFF:
            self.not_silent(say("the driver reports that listen-only mode is off", "驱动报告只听模式未开启"))
        elif (
            mode == basic.PCAN_PARAMETER_ON and _READS_MODE_BACK and self.listen_only is ListenOnly.REQUESTED
        ):
            self.listen_only = ListenOnly.VERIFIED

    def _read(self, read: Any, handle: object) -> tuple[int, Any, Any]:
        """Counts overruns, and holds back status frames, which python-can would take for data frames."""
        while True:
            status, frame, stamp = read(handle)
            is_status_frame = frame.MSGTYPE & basic.PCAN_MESSAGE_STATUS.value
            reported = int.from_bytes(bytes(frame.DATA[:4]), "big") if is_status_frame else 0
            self.overruns += bool((status | reported) & _OVERRUN)
            if status != basic.PCAN_ERROR_OK:
                return status if status & ~_NO_FAILURE else basic.PCAN_ERROR_QRCVEMPTY, frame, stamp
            if not is_status_frame:
                return status, frame, stamp

    def _get(self, parameter: object) -> int | None:
        status, value = self._bus.m_objPCANBasic.GetValue(self._bus.m_PcanHandle, parameter)
        return value if status == basic.PCAN_ERROR_OK else None

    def _set(self, parameter: object, value: int) -> Any:
        return self._bus.m_objPCANBasic.SetValue(self._bus.m_PcanHandle, parameter, value)

    def _has_driver(self) -> bool:
        try:
            vars(pcan)["PCANBasic"]()
        except OSError:
            return False
        return True
