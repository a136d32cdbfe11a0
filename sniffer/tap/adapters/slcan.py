"""Serial adapters that speak Lawicel's ASCII protocol. Their firmwares differ in how they are silenced."""

import re
import time
from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.slcan import slcanBus

from sniffer.capture.source import Clock
from sniffer.errors import error_at
from sniffer.language import Words, say
from sniffer.tap.adapter import WAIT_S, Adapter, FoundAdapter
from sniffer.tap.adapters.slcan_port import Reply, SlcanPort

_STOCK_VERSION = re.compile(r"canable|cantact|github|\.git\b", re.IGNORECASE)
_ELMUE_VERSION = "+Board:"
_REFLASH = Words(
    "Flash it with candleLight (then use -i candle) or with Elmue's CANable 2.5 firmware.",
    "请刷入 candleLight 固件（之后用 -i candle），或 Elmue 的 CANable 2.5 固件。",
)
_NO_ANSWERS = Words(
    "This adapter answers no command, so it was only asked to listen (L). If no frames come, check the "
    "port and its speed. The stock firmware of a CANable or CANtact stays closed, because it has no silent "
    f"mode. {_REFLASH}",
    "此适配器不回应任何命令，因此只发送了只听命令（L）。如果收不到帧，请检查端口及其速率。CANable 和 CANtact "
    "的原厂固件没有只听模式，会保持关闭：请刷 candleLight（再用 -i candle）或 Elmue 的 CANable 2.5 固件。",
)


class _Bus(can.BusABC):
    """An adapter on a port that is open. It is not on the CAN bus yet."""

    def __init__(
        self,
        channel: str,
        tty_baudrate: int = 115_200,
        ttyBaudrate: int | None = None,  # noqa: N803
        sleep_after_open: float = 2,
        rtscts: bool = False,
        firmware: object = None,
        **_: object,
    ) -> None:
        """The arguments are python-can's. `firmware` has no effect: the adapter's answers decide."""
        url, _at, baudrate = channel.partition("@")
        self.port = SlcanPort(url, int(baudrate or ttyBaudrate or tty_baudrate), rtscts)
        # Opening the port restarts some boards.
        time.sleep(sleep_after_open)

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self.port.frames:
            self.port.read(timeout or WAIT_S)
        return (self.port.frames.popleft() if self.port.frames else None), True

    def shutdown(self) -> None:
        self.port.close()


class Slcan(Adapter):
    """`O` opens the channel in normal mode on most firmware. It is sent only once silence is confirmed."""

    silent_arguments = Fixed({})
    bitrates = slcanBus._BITRATES
    clock = Clock.HOST

    @classmethod
    def find(cls, interface: str) -> list[FoundAdapter]:
        """No port is opened: it may belong to a device that takes our commands for something else."""
        # Here, so that a port can still be opened by its name where ports cannot be listed.
        from serial.tools import list_ports

        return [
            FoundAdapter(
                interface,
                port.device,
                say(
                    f"USB serial port, if it speaks slcan: {port.description}",
                    f"USB 串口（若支持 slcan）：{port.description}",
                ),
            )
            for port in sorted(list_ports.comports())
            if port.vid is not None
        ]

    def receive(self) -> can.Message | None:
        message = super().receive()
        self.overruns = self._bus.port.broken_lines
        return message

    def _bus_class(self) -> Any:
        return _Bus

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"channel": self.channel}

    def _construct(self, base: Any, arguments: dict[str, Any]) -> None:
        super()._construct(base, arguments)
        port: SlcanPort = self._bus.port
        version = port.reset()
        answer = port.ask(slcanBus._BITRATES[arguments["bitrate"]])
        if answer is Reply.REFUSED:
            raise error_at(
                self.request.name,
                f"the adapter refuses the bit rate {self.bitrate}",
                f"适配器不接受波特率 {self.bitrate}",
            )
        if answer is Reply.NONE:
            self._start_without_answers(port, version)
        else:
            self._start(port, version)

    def _start(self, port: SlcanPort, version: str) -> None:
        # Elmue's `L` sets its reports of bus load: it is accepted, and opens nothing.
        answer = Reply.REFUSED if version.startswith(_ELMUE_VERSION) else port.ask("L")
        if answer is Reply.ACCEPTED:
            return
        # After a missing answer, a late one could be taken for that of the next command.
        if answer is Reply.NONE or not self._select_silent_mode(port):
            named = f" ({version})" if version else ""
            self.not_silent(
                say(f"its firmware{named} confirms no silent mode", f"其固件{named}没有确认只听模式"),
                say("Use another firmware or adapter.", "请换用其他固件或适配器。"),
            )
        if port.ask("O") is not Reply.ACCEPTED:
            raise error_at(self.request.name, "the adapter refuses to open its channel", "适配器拒绝打开通道")

    @staticmethod
    def _select_silent_mode(port: SlcanPort) -> bool:
        """Sends `M1`, which selects silent mode on firmware that derives from the CANable's.

        On Lawicel's, `M` is the acceptance code, and some clones accept `M1` as one. They also accept the
        mask `m`, which the others do not know.
        """
        return port.ask("mFFFFFFFF") is Reply.REFUSED and port.ask("M1") is Reply.ACCEPTED

    def _start_without_answers(self, port: SlcanPort, version: str) -> None:
        if _STOCK_VERSION.search(version):
            # Its README says that `M1` silences it, but `O` sets normal mode again.
            self.not_silent(
                say(
                    f"the stock CANable firmware ({version}) has no silent mode",
                    f"CANable 原厂固件（{version}）没有只听模式",
                ),
                str(_REFLASH),
            )
        elif port.frames:
            self.not_silent(
                say(
                    "the adapter ignores commands, and is on the bus in a mode that is not known",
                    "适配器不理会命令，且已以未知模式接入总线",
                )
            )
        port.write("L")
        if self.request.allow_ack:
            self.not_silent(say("the adapter answers no command", "适配器不应答任何命令"))
            port.write("O")
        else:
            self.notice = _NO_ANSWERS
