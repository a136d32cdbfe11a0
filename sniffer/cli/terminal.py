"""Data goes to stdout; progress and remarks go to stderr."""

import errno
import io
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

import click

from sniffer.errors import SnifferError, system_cause
from sniffer.language import say
from sniffer.stopping import stop_signals
from sniffer.wording.plain import printable

if TYPE_CHECKING:
    from rich.console import Console

Item = TypeVar("Item")

EXIT_FINDING, EXIT_FAILED, EXIT_INTERRUPTED = 1, 2, 130
_UNWRAPPED_WIDTH = 10_000
_remembered = ContextVar[list[str] | None]("remembered", default=None)


def use_utf8() -> None:
    """Makes the output UTF-8. Redirected output on Windows would otherwise use the ANSI code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def is_interactive() -> bool:
    return (
        sys.stdin is not None
        and sys.stdin.isatty()
        and sys.stdout.isatty()
        and os.environ.get("TERM") != "dumb"
    )


def take_keyboard() -> None:
    """Makes the terminal stdin in place of a pipe, if there is a terminal.

    The screen reads its keys there.
    """
    with suppress(OSError):
        if sys.stdout.isatty():
            os.dup2(os.open("CONIN$" if sys.platform == "win32" else "/dev/tty", os.O_RDWR), 0)


@contextmanager
def on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    handlers = {
        number: signal.signal(number, lambda *_: stop()) for number in (signal.SIGINT, *stop_signals())
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class _Forgiving(io.TextIOWrapper):
    def write(self, text: str) -> int:
        with suppress(OSError):
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            super().flush()


@contextmanager
def surviving_hangup() -> Iterator[None]:
    """Ignores failed writes to a terminal that has gone away.

    Textual draws through `sys.__stderr__`. If a write fails, its writer dies and it never ends.
    """
    real = sys.__stderr__
    if os.name != "posix" or not real:
        yield
        return
    vars(sys)["__stderr__"] = _Forgiving(open(real.fileno(), "wb", closefd=False), "utf-8", "replace")  # noqa: SIM115
    try:
        yield
    finally:
        vars(sys)["__stderr__"] = real


@contextmanager
def until_pipe_closes() -> Iterator[None]:
    """Ends the output quietly if a reader such as `head` leaves early. That changes no exit code."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        is_closed = isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not is_closed:
            raise SnifferError(
                say("cannot write the output: ", "无法写出结果：") + system_cause(error)
            ) from error


@contextmanager
def remembering_remarks() -> Iterator[list[str]]:
    """Provides a list that gets each remark and complaint, for a screen that would hide them."""
    remarks: list[str] = []
    token = _remembered.set(remarks)
    try:
        yield remarks
    finally:
        _remembered.reset(token)


def remark(text: str) -> None:
    if (remarks := _remembered.get()) is not None:
        remarks.append(text)
    try:
        click.echo(printable(text), err=True)
    except OSError:
        # Nobody is reading any more, and a recording must go on all the same.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def complain(error: object) -> None:
    remark(f"sniffer: {error}")


def console() -> "Console":
    """Returns the console to print to. In a pipe, lines are not wrapped, so that grep sees them whole."""
    from rich.console import Console

    class PipeConsole(Console):
        def on_broken_pipe(self) -> None:
            # rich would exit with 1, which here means that a charge has an error.
            raise BrokenPipeError

    width = None if sys.stdout.isatty() else _UNWRAPPED_WIDTH
    return PipeConsole(width=width, markup=False, highlight=False, emoji=False)


def with_progress(items: Iterable[Item], name: str, done: Callable[[], float]) -> Iterator[Item]:
    """Shows a bar while the items come, if stderr is a terminal. `done` goes from 0 to 1."""
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(printable(name), total=1)
        progress.update(task, completed=done(), refresh=True)
        for item in items:
            progress.update(task, completed=done())
            yield item
