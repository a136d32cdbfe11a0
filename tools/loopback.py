"""A socketcand server on the loopback address, for the tests and the benchmark. No bus is behind it."""

import socket
from collections.abc import Iterator
from contextlib import suppress

from sniffer.capture.frames import CLASSIC_BYTES, EXTENDED, Frames, written_id

_PATIENCE_S = 60


def frame_lines(frames: Frames, shift_us: int = 0) -> Iterator[bytes]:
    columns = (frames.time_us + shift_us, frames.can_id, frames.flags, frames.length, frames.data)
    for time_us, can_id, flags, length, data in zip(*(column.tolist() for column in columns), strict=True):
        content = data.to_bytes(CLASSIC_BYTES, "little")[:length].hex().upper()
        stamp = f"{time_us // 10**6}.{time_us % 10**6:06}"
        yield f"< frame {written_id(can_id, flags & EXTENDED)} {stamp} {content} >".encode()


class Socketcand:
    def __init__(self) -> None:
        self.received = b""
        """Every byte that a client wrote."""
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(_PATIENCE_S)
        self._client: socket.socket | None = None
        self._clients: list[socket.socket] = []
        self.port = self._server.getsockname()[1]

    @property
    def arguments(self) -> list[str]:
        """For `sniffer live`."""
        return f"-i socketcand -c can0 --allow-ack --bus-kwargs host=127.0.0.1 port={self.port}".split()

    def accept(self) -> socket.socket:
        """Returns the connection of the next client. `write` and `hang_up` are for the latest."""
        self._client, _ = self._server.accept()
        self._clients.append(self._client)
        self._client.settimeout(_PATIENCE_S)
        self.write(b"< hi >")
        for _ in ("open", "rawmode"):
            self.received += self._client.recv(256)
            self.write(b"< ok >")
        return self._client

    def write(self, content: bytes) -> None:
        self._client.sendall(content)

    def hang_up(self) -> None:
        """Waits for the client to close its end, so that `received` is complete."""
        client, self._client = self._client, None
        with client, suppress(OSError):
            client.shutdown(socket.SHUT_WR)
            while more := client.recv(256):
                self.received += more

    def close(self) -> None:
        self._server.close()
        for client in self._clients:
            client.close()
