"""PEAK's adapters. python-can asks for silence, but discards the driver's answer."""

from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.pcan import basic, pcan

from sniffer.errors import SnifferError
from sniffer.tap.health import Silence
from sniffer.tap.listener import Listener

_OVERRUN = basic.PCAN_ERROR_OVERRUN | basic.PCAN_ERROR_QOVERRUN


class Pcan(Listener):
    silent_arguments = Fixed({"state": can.BusState.PASSIVE})
    default_channel = "PCAN_USBBUS1"
    driver = "PCAN-Basic from peak-system.com (on macOS, PCBUSB from mac-can.com)"
    _status = 0

    def receive(self) -> can.Message | None:
        try:
            return super().receive()
        except pcan.PcanCanOperationError:
            if self._status & ~(_OVERRUN | basic.PCAN_ERROR_BUSPASSIVE):
                raise
            self.overruns += bool(self._status & _OVERRUN)
            return None

    def _check(self) -> None:
        super()._check()
        # python-can would take 500 kbit/s instead, without a word.
        if self.bitrate not in basic.PCAN_BITRATES:
            rates = ", ".join(map(str, sorted(basic.PCAN_BITRATES)))
            raise SnifferError(f"{self.request.name}: the bit rate must be one of {rates}")
        if self.channel not in basic.PCAN_CHANNEL_NAMES:
            raise SnifferError(f"{self.request.name}: a channel has a name such as {self.default_channel}")

    def _bus_class(self) -> Any:
        listener = self

        class Bus(pcan.PcanBus):
            @property
            def state(self) -> can.BusState:
                return can.BusState.PASSIVE

            @state.setter
            def state(self, _: can.BusState) -> None:
                """Runs before the channel is initialised."""
                listener._ask_for_silence()

            def _get_formatted_error(self, error: int) -> Any:
                # The exception carries the text alone.
                listener._status = error
                return super()._get_formatted_error(error)  # type: ignore[no-untyped-call]

        return Bus

    def _ask_for_silence(self) -> None:
        status = self._set(basic.PCAN_LISTEN_ONLY, basic.PCAN_PARAMETER_ON)
        if status != basic.PCAN_ERROR_OK:
            answer = self._bus._get_formatted_error(status)
            self.not_silent(
                f"the driver refused listen-only mode ({answer})", "Is the adapter plugged in and free?"
            )

    def _opened(self) -> None:
        # They would look like data frames with a standard id.
        self._set(basic.PCAN_ALLOW_STATUS_FRAMES, basic.PCAN_PARAMETER_OFF)
        status, value = self._bus.m_objPCANBasic.GetValue(self._bus.m_PcanHandle, basic.PCAN_LISTEN_ONLY)
        if status == basic.PCAN_ERROR_OK and value == basic.PCAN_PARAMETER_ON:
            self.silence = Silence.VERIFIED
        elif status == basic.PCAN_ERROR_OK:
            self.not_silent("the driver reports that listen-only mode is off")

    def _set(self, parameter: object, value: int) -> Any:
        return self._bus.m_objPCANBasic.SetValue(self._bus.m_PcanHandle, parameter, value)

    def _has_driver(self) -> bool:
        try:
            vars(pcan)["PCANBasic"]()
        except OSError:
            return False
        return True
