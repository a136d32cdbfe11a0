"""`sniffer live` as a process of its own, as users run it."""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pyarrow.dataset as ds

PATIENCE_S = 40


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what() if callable(what) else what}"
        time.sleep(0.02)


def saved_frames(folder):
    with suppress(OSError):
        return ds.dataset(folder / "frames").count_rows()
    return 0


class Pty:
    def __init__(self):
        import tty

        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)

    def written(self):
        content = b""
        while select.select([self.master], [], [], 0)[0]:
            content += os.read(self.master, 1000)
        return content

    def close(self):
        while self.master:
            os.close(self.master), os.close(self._slave)
            self.master = None


class Running:
    def __init__(self, *arguments, **options):
        self.lines = []
        """Of stdout and stderr."""
        self.process = subprocess.Popen(
            [sys.executable, "-m", "sniffer", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
            **options,
        )
        self._reader = threading.Thread(
            target=lambda: [self.lines.append(line) for line in self.process.stdout]
        )
        self._reader.start()

    @property
    def output(self):
        return "".join(self.lines)

    def wait_for(self, text):
        wait_until(lambda: text in self.output, lambda: f"{text!r} in:\n{self.output}")

    def signal_group(self, number):
        os.killpg(self.process.pid, number)

    def end(self, number=None):
        """Returns the exit code once the capture process has ended too."""
        if number:
            self.process.send_signal(number)
        code = self.process.wait(PATIENCE_S)
        self._reader.join(PATIENCE_S)
        assert "Traceback" not in self.output
        return code

    def close(self):
        with suppress(ProcessLookupError, PermissionError):
            self.signal_group(signal.SIGKILL)
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()
