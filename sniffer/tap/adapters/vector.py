"""Vector's adapters. Only the program that holds init access can set the mode."""

from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.vector import canlib, xldefine

from sniffer.language import Words, say
from sniffer.tap.adapter import Adapter
from sniffer.tap.health import ListenOnly


class _OverrunWatch:
    """Stands in for the driver, because python-can drops the flags that tell of lost frames."""

    def __init__(self, driver: Any, adapter: Adapter) -> None:
        self._driver, self._adapter = driver, adapter

    def __getattr__(self, name: str) -> Any:
        return getattr(self._driver, name)

    def xlReceive(self, port: object, count: object, event: Any) -> None:  # noqa: N802
        self._driver.xlReceive(port, count, event)
        is_frame = event.tag == xldefine.XL_EventTags.XL_RECEIVE_MSG
        in_adapter = is_frame and event.tagData.msg.flags & xldefine.XL_MessageFlags.XL_CAN_MSG_FLAG_OVERRUN
        self._adapter.overruns += bool(
            in_adapter or event.flags & xldefine.XL_EventFlags.XL_EVENT_FLAG_OVERRUN
        )


class Vector(Adapter):
    silent_arguments = Fixed({"listen_only": True})
    # Otherwise the channel is the one that Vector Hardware Config gives to CANalyzer.
    default_arguments = Fixed({"app_name": None})
    default_channel = "0"
    driver = Words(
        "the XL Driver Library from vector.com, which exists for Windows only",
        "XL Driver Library（vector.com，仅支持 Windows）",
    )

    def _bus_class(self) -> Any:
        adapter = self

        class Bus(canlib.VectorBus):
            def _set_output_mode(self, channel_mask: int, listen_only: bool) -> None:
                """Runs before the channel is activated. Without init access, python-can only logs."""
                super()._set_output_mode(channel_mask, listen_only)
                adapter._check_silence(channel_mask, bool(channel_mask & self.permission_mask))

        return Bus

    def _check_silence(self, mask: int, has_init_access: bool) -> None:
        config = next((each for each in canlib.get_channel_configs() if each.channel_mask == mask), None)
        if config and config.hw_type == xldefine.XL_HardwareType.XL_HWTYPE_VIRTUAL:
            self.listen_only = ListenOnly.VIRTUAL
        elif not has_init_access:
            self.not_silent(
                say("another program holds init access", "另一程序持有该通道的初始化权限"),
                say("Close CANoe or CANalyzer.", "请关闭 CANoe 或 CANalyzer。"),
            )
        elif config and config.bus_params:
            if config.bus_params.can.output_mode == xldefine.XL_OutputMode.XL_OUTPUT_MODE_SILENT:
                self.listen_only = ListenOnly.VERIFIED
            else:
                self.not_silent(say("the driver reports that silent mode is off", "驱动报告只听模式未开启"))

    def _opened(self) -> None:
        self._bus.xldriver = _OverrunWatch(self._bus.xldriver, self)

    def receive(self) -> can.Message | None:
        try:
            return super().receive()
        except can.CanError as error:
            if error.error_code != xldefine.XL_Status.XL_ERR_QUEUE_OVERRUN:
                raise
            self.overruns += 1
            return None

    def _has_driver(self) -> bool:
        return canlib.xldriver is not None
