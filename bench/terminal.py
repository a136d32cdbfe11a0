"""A Python module run in a pty of 140x40. POSIX only."""

import fcntl
import os
import signal
import struct
import subprocess
import sys
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def in_terminal(
    *arguments: object, watch: Callable[[bytes], object] = len
) -> Iterator[tuple[subprocess.Popen, int]]:
    keyboard, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 40, 140, 0, 0))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "140", "LINES": "40"}
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], env=environment, **streams)
    os.close(terminal)

    def drain() -> None:
        with suppress(OSError):
            while output := os.read(keyboard, 1 << 16):
                watch(output)

    threading.Thread(target=drain, daemon=True).start()
    try:
        yield process, keyboard
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        if process.wait(120):
            sys.exit(f"{arguments} ended with {process.returncode}")
    finally:
        process.kill()
