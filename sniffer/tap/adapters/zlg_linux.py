"""The calls to ZLG's Linux libraries that the zlgcan plug-in gets wrong. No call that transmits is made.

The plug-in reads frames of 24 bytes into slots of 80, which garbles all but the first of a read. To switch
the terminator off it passes the character "0", which the library takes for a number that is not zero.
"""

import ctypes
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import can

from sniffer.language import say

USBCAN_TYPES = (3, 4)
USBCANFD_TYPES = (41, 42, 43, 76)
_OK = 1
_TERMINATOR = 0x18
_FD_QUEUE = 0x8000_0000
# Id, remote, extended, length, data. The stamp is skipped.
_USBCAN_FRAME = struct.Struct("<I6x??B8s3x")
# Id, flags, length, data.
_CLASSIC_FRAME, _FD_FRAME = struct.Struct("<4xII3xB8s"), struct.Struct("<4xII3xB64s")
_REMOTE, _EXTENDED, _ERROR = 1 << 8, 1 << 9, 1 << 10


class LinuxDevice:
    """An adapter that the plug-in opens. These libraries know it by its type and index alone."""

    def __init__(self, library: ctypes.CDLL, device_type: int, index: int) -> None:
        self._library, self._device = library, (device_type, index)
        self._is_fd_model = device_type in USBCANFD_TYPES

    @classmethod
    def load(cls, folder: Path, device_type: int, index: int) -> "LinuxDevice | None":
        """None for a model of another library, and for a library that does not load: the plug-in says why."""
        if device_type in USBCAN_TYPES + USBCANFD_TYPES:
            name = "libusbcan.so" if device_type in USBCAN_TYPES else "libusbcanfd.so"
            # There is a folder for each processor, and only this one's loads.
            for path in folder.glob(f"linux/*/{name}"):
                with suppress(OSError):
                    return cls(ctypes.CDLL(str(path)), device_type, index)
        return None

    def switch_terminator_off(self, channel: int) -> bool:
        """Tells whether that worked. A USBCAN-I or -II has none that software can switch."""
        off = ctypes.byref(ctypes.c_uint32(0))
        return (
            not self._is_fd_model
            or self._library.VCI_SetReference(*self._device, channel, _TERMINATOR, off) == _OK
        )

    def read(self, channel: int) -> Iterator[can.Message]:
        """The frames that the library holds, without stamps and without waiting."""
        if not self._is_fd_model:
            for can_id, is_remote, is_extended, length, data in self._take(channel, _USBCAN_FRAME):
                yield _message(can_id, _REMOTE * is_remote | _EXTENDED * is_extended, length, data)
            return
        for layout in (_CLASSIC_FRAME, _FD_FRAME):
            for fields in self._take(channel, layout):
                yield _message(*fields, is_fd=layout is _FD_FRAME)

    def _take(self, channel: int, layout: struct.Struct) -> Iterator[tuple[Any, ...]]:
        is_fd = layout is _FD_FRAME
        count = self._library.VCI_GetReceiveNum(*self._device, ctypes.c_uint32(channel | _FD_QUEUE * is_fd))
        frames = ctypes.create_string_buffer(max(count, 0) * layout.size)
        if count > 0:
            receive = self._library.VCI_ReceiveFD if is_fd else self._library.VCI_Receive
            count = receive(*self._device, channel, frames, count, 0)
        if count < 0:
            raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))
        return layout.iter_unpack(frames.raw[: count * layout.size])

    def close(self) -> None:
        self._library.VCI_CloseDevice(*self._device)


def _message(can_id: int, flags: int, length: int, data: bytes, *, is_fd: bool = False) -> can.Message:
    return can.Message(
        arbitration_id=can_id,
        is_extended_id=bool(flags & _EXTENDED),
        is_remote_frame=bool(flags & _REMOTE),
        is_error_frame=bool(flags & _ERROR),
        is_fd=is_fd,
        dlc=length,
        data=data[:length],
    )
