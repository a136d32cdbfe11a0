"""Gets the new bytes of a file that another program writes, or of a pipe."""

import os
import stat
import sys
import threading
import time
from contextlib import suppress
from enum import Enum, auto
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from sniffer.errors import error_at, system_cause
from sniffer.language import Words

STDIN = Path("-")
_MOST_BYTES, _MARK_BYTES, _PIPE_BYTES = 1 << 21, 1024, 1 << 16
# For how long a file may be missing, locked or shorter than it was, before that means something.
_PATIENCE_S = 2
_LOCKED = Words(
    "The log cannot be read ({}). If the other tool locks it, its frames come when that closes the file.",
    "无法读取日志（{}）。如果是另一工具锁定了它，待其关闭文件后即可读到这些帧。",
)
_GONE = Words("The log has gone. Waiting for a new one of that name.", "日志已不存在。正在等待同名的新文件。")


class Seam(Enum):
    """How a file ended that another has replaced."""

    WHOLE = auto()
    """It was renamed, and has been read to its end."""
    BROKEN = auto()
    """It was cut or deleted, perhaps with lines that had not been read."""


class Tail(Protocol):
    """The growing end of a log."""

    has_ended: bool
    has_more: bool
    trouble: Words | None

    def read(self) -> tuple[bytes, Seam | None]:
        """Returns the new bytes without waiting. With a seam, the bytes after these are of a new file."""


class FileTail:
    """Opens the file for each read, and knows it again by the last bytes that it has read."""

    def __init__(self, path: Path) -> None:
        self.has_ended = self.has_more = False
        self.trouble: Words | None = None
        self._path, self._identity = path, (0, 0)
        self._offset, self._head, self._mark = 0, b"", b""
        self._read_s = time.monotonic()

    def read(self) -> tuple[bytes, Seam | None]:
        is_overdue, self.has_more = time.monotonic() - self._read_s > _PATIENCE_S, False
        try:
            with self._path.open("rb") as file:
                if (content := self._next(file)) is not None:
                    return content, None
                file.seek(0)
                # Some tools save by writing all that they have anew.
                is_rewritten = os.fstat(file.fileno()).st_size < self._offset and self._head.startswith(
                    file.read(_MARK_BYTES)
                )
                is_same_file = _identity(os.fstat(file.fileno())) == self._identity
        except FileNotFoundError:
            self.trouble = _GONE if is_overdue else None
            return self._of_renamed() or b"", None
        except OSError as error:
            self.trouble = _LOCKED.format(system_cause(error)) if is_overdue else None
            return b"", None
        rest = None if is_same_file else self._of_renamed()
        if rest or (rest is None and is_rewritten and not is_overdue):
            return rest or b"", None
        self._offset, self._head, self._mark, self.has_more = 0, b"", b"", True
        return b"", Seam.BROKEN if rest is None else Seam.WHOLE

    def _next(self, file: BinaryIO) -> bytes | None:
        """Returns what follows the bytes read so far; None if this file does not have them."""
        file.seek(self._offset - len(self._mark))
        if file.read(len(self._mark)) != self._mark:
            return None
        content = file.read(_MOST_BYTES)
        self._offset += len(content)
        self._head, self._mark = (
            (self._head + content[:_MARK_BYTES])[:_MARK_BYTES],
            (self._mark + content)[-_MARK_BYTES:],
        )
        self._identity, self._read_s = _identity(os.fstat(file.fileno())), time.monotonic()
        self.has_more, self.trouble = len(content) == _MOST_BYTES, None
        return content

    def _of_renamed(self) -> bytes | None:
        """Returns more of the file from under its new name in the same folder; None if it is not there."""
        read_s, trouble = self._read_s, self.trouble
        with suppress(OSError):
            for entry in os.scandir(self._path.parent) if self._identity[1] else ():
                if entry.inode() == self._identity[1]:
                    with Path(entry).open("rb") as file:
                        content = self._next(file)
                    if not content:
                        self._read_s, self.trouble = read_s, trouble
                    return content
        return None


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


class PipeTail:
    """The capture process's end of `pumped`."""

    def __init__(self, connection: Any) -> None:
        self.has_ended = self.has_more = False
        self.trouble: Words | None = None
        self._connection = connection

    def read(self) -> tuple[bytes, None]:
        content, until_s = bytearray(), time.monotonic() + 0.1
        try:
            # A fast writer fills the pipe again within a moment.
            while len(content) < _MOST_BYTES and time.monotonic() < until_s and self._connection.poll(0.005):
                self.has_ended = not (more := self._connection.recv_bytes())
                if self.has_ended:
                    break
                content += more
        except (EOFError, OSError):
            self.has_ended = True
        self.has_more = len(content) >= _PIPE_BYTES
        return bytes(content), None


def is_pipe(path: Path) -> bool:
    """Says whether a log can be read only once. Raises if there is no such log."""
    if path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise error_at(
                "-",
                "nothing is piped in. Use it as in: candump -L can0 | sniffer live --follow -",
                "管道中没有输入。用法如：candump -L can0 | sniffer live --follow -",
            )
        return True
    try:
        mode = path.stat().st_mode
    except PermissionError:
        # Windows says this of some files that are locked.
        return False
    except OSError as error:
        raise error_at(
            path,
            f"cannot follow it: {system_cause(error)}. Start the other tool's logging first",
            f"无法跟随：{system_cause(error)}。请先启动另一工具的记录",
        ) from None
    if stat.S_ISDIR(mode):
        raise error_at(
            path,
            "is a folder; --follow needs the file that the other tool is writing",
            "是文件夹；--follow 需要另一工具正在写入的文件",
        )
    if not stat.S_ISREG(mode) and not stat.S_ISFIFO(mode):
        raise error_at(
            path,
            "is a device, and no log. For an adapter, use -i and -c",
            "是设备，不是日志。使用适配器请用 -i 和 -c",
        )
    return stat.S_ISFIFO(mode)


def pumped(path: Path) -> Any:
    """Returns a connection that gets the bytes of a pipe.

    The capture process cannot inherit the pipe itself.
    """
    receiving, sending = Pipe(duplex=False)
    stdin = os.dup(0) if path == STDIN else None

    def pump() -> None:
        with suppress(OSError), sending:
            # Opening a named pipe waits for its writer.
            descriptor = os.open(path, os.O_RDONLY) if stdin is None else stdin
            with open(descriptor, "rb", 0) as pipe:  # noqa: PTH123
                while content := pipe.read(_PIPE_BYTES):
                    sending.send_bytes(content)
            sending.send_bytes(b"")

    threading.Thread(target=pump, name="pump", daemon=True).start()
    return receiving
