"""Linux's SocketCAN. Silence is a setting of the link, which only root can change and anyone can read."""

import json
import os
import shlex
import shutil
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType as Fixed
from typing import Any

import can

from sniffer.errors import error_at
from sniffer.language import say
from sniffer.tap.adapter import Adapter
from sniffer.tap.health import ListenOnly

_VIRTUAL_KINDS = ("vcan", "vxcan")
_CONTROLLER_PROBLEM, _RECEIVE_OVERFLOW = 0x4, 0x1
_BUFFER_BYTES = 4 << 20


def is_overflow(message: can.Message) -> bool:
    """An error frame as Linux codes it, which says that the controller lost frames."""
    is_controllers = message.is_error_frame and message.arbitration_id & _CONTROLLER_PROBLEM
    return bool(is_controllers and len(message.data) > 1 and message.data[1] & _RECEIVE_OVERFLOW)


def link_commands(link: str, bitrate: int | None) -> str:
    start = f"sudo ip link set {shlex.quote(link)}"
    return f"{start} down && {start} type can bitrate {bitrate} listen-only on && {start} up"


class Socketcan(Adapter):
    silent_arguments = Fixed({})
    default_channel = "can0"
    _dropped: int | None = None

    def receive(self) -> can.Message | None:
        message = super().receive()
        self.overruns += message is not None and is_overflow(message)
        return message

    def poll(self) -> None:
        with suppress(OSError, ValueError):
            dropped = int(Path("/sys/class/net", self.channel, "statistics/rx_dropped").read_text())
            self.overruns += self._dropped is not None and dropped > self._dropped
            self._dropped = dropped

    def _check(self) -> None:
        super()._check()
        fix = say("Run: {} .", "请运行：{} 。").format(link_commands(self.channel, self.bitrate))
        if (link := self._link()) is None:
            self.bitrate = None
            self.not_silent(
                say(
                    "without iproute2's `ip`, the link cannot be shown to be listen-only",
                    "没有 iproute2 的 `ip` 命令，无法确认链路处于只听模式",
                )
            )
            return
        details = link.get("linkinfo", {})
        if details.get("info_kind") in _VIRTUAL_KINDS:
            self.listen_only, self.bitrate = ListenOnly.VIRTUAL, None
            return
        if details.get("info_kind") != "can" and link.get("link_type") != "can":
            raise error_at(self.request.name, "this link is not a CAN link", "此链路不是 CAN 链路")
        settings = details.get("info_data", {})
        self.listen_only, self.bitrate = ListenOnly.VERIFIED, settings.get("bittiming", {}).get("bitrate")
        if "LISTEN-ONLY" not in settings.get("ctrlmode", ()):
            self.not_silent(say("the link is not listen-only", "链路不是只听模式"), fix)
        if "UP" not in link.get("flags", ["UP"]):
            raise error_at(self.request.name, f"the link is down. {fix}", f"链路未启用。{fix}")
        # A controller's clock seldom gives the rate exactly.
        if self.request.bitrate and self.bitrate and abs(self.bitrate / self.request.bitrate - 1) > 0.01:
            raise error_at(
                self.request.name,
                f"the link runs at {self.bitrate} bit/s. {fix}",
                f"链路的波特率是 {self.bitrate} bit/s。{fix}",
            )

    def _link(self) -> dict[str, Any] | None:
        # Some systems keep it in sbin, which a user's PATH lacks.
        if not (program := shutil.which("ip", path=f"{os.environ.get('PATH', '')}{os.pathsep}/sbin")):
            return None
        command = [program, "-details", "-json", "link", "show", "dev", self.channel]
        result = subprocess.run(command, capture_output=True, text=True, timeout=5, check=False)
        if result.returncode and "does not exist" in result.stderr:
            raise error_at(
                self.request.name,
                "there is no such link; `sniffer live` lists them",
                "没有此链路；`sniffer live` 可列出链路",
            )
        with suppress(ValueError, LookupError):
            return dict(json.loads(result.stdout)[0])
        return None

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"channel": self.channel}

    def _opened(self) -> None:
        # What the socket drops is counted nowhere. The kernel grants up to net.core.rmem_max.
        self._bus.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
