"""A SocketCAN link on another computer. Its protocol does not say whether the link is listen-only."""

import select
import socket
from types import MappingProxyType as Fixed
from typing import Any

import can
from can.interfaces.socketcand import socketcand

from sniffer.errors import error_at
from sniffer.language import say
from sniffer.tap.adapter import Adapter
from sniffer.tap.adapters.socketcan import link_commands

_ANSWER_S = 3
_KEEPALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3}


def _connect_once(connection: socket.socket, host: str, port: int) -> None:
    connection.settimeout(_ANSWER_S)
    connection.connect((host, port))
    # Otherwise a pulled network cable looks like a quiet bus.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class _Bus(socketcand.SocketCanDaemonBus):
    @property
    def _connection(self) -> socket.socket:
        connection: socket.socket = vars(self)["_SocketCanDaemonBus__socket"]
        return connection

    def _expect_msg(self, msg: str) -> None:
        """python-can fails if the first frames arrive together with the last answer."""
        answer = b""
        while len(answer) < len(msg) and (more := self._connection.recv(len(msg) - len(answer))):
            answer += more
        if answer != msg.encode():
            raise can.CanInitializationError(
                say(
                    f"the server answered {answer!r} instead of {msg!r}",
                    f"服务器回答的是 {answer!r}，而不是 {msg!r}",
                )
            )

    def _recv_internal(self, timeout: float | None) -> Any:
        """python-can takes a closed connection for a quiet bus."""
        message, is_filtered = super()._recv_internal(timeout)  # type: ignore[no-untyped-call]
        is_ready = message is None and select.select([self._connection], [], [], 0)[0]
        if is_ready and not self._connection.recv(1, socket.MSG_PEEK):
            raise can.CanOperationError(say("the server closed the connection", "服务器关闭了连接"))
        return message, is_filtered


class Socketcand(Adapter):
    silent_arguments = Fixed({})
    default_arguments = Fixed({"port": 29536})
    default_channel = "can0"

    def _check(self) -> None:
        super()._check()
        fix = say(
            f"On the server, run: {link_commands(self.channel, self.bitrate)} .",
            f"请在服务器上运行：{link_commands(self.channel, self.bitrate)} 。",
        )
        self.not_silent(
            say(
                "the server's link cannot be checked from here, and may not be listen-only",
                "无法从这里检查服务器的链路，它可能不是只听模式",
            ),
            fix,
        )
        if "host" not in self.request.options:
            raise error_at(
                self.request.name,
                "name the server with --bus-kwargs host=HOST port=PORT",
                "请用 --bus-kwargs host=HOST port=PORT 指定服务器",
            )
        self.bitrate = None

    def _bus_class(self) -> Any:
        # python-can's own retries for 10 s without a pause, and then waits for an answer forever.
        vars(socketcand)["connect_to_server"] = _connect_once
        return _Bus
