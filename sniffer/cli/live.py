"""`sniffer live` and `sniffer demo`."""

import logging
import shlex
import subprocess
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import terminal
from sniffer.cli.narration import Narrator
from sniffer.decoding.user_dbc import dbc_remarks
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.language import current_language, say
from sniffer.tap.adapter import Adapter
from sniffer.tap.adapters import adapter_class, open_adapter
from sniffer.tap.playback import Playback
from sniffer.tap.process import Tap
from sniffer.tap.request import Request, parse_options
from sniffer.tap.worker import CaptureJob
from sniffer.trace.migration import migrate
from sniffer.trace.reader import require_trace_folder
from sniffer.trace.recording import new_identity, recorded_capture
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.health_text import LISTEN_ONLY_TEXTS, bitrate_text, moved_text
from sniffer.watch.monitor import Monitor
from sniffer.watch.updates import Update
from sniffer.wording.plain import plural, printable
from sniffer.wording.records import CaptureRecord

_UNWATCHED_SPEED = 50


def _list_adapters() -> int:
    from sniffer.tap.discovery import find_adapters

    # python-can logs every driver that is not installed.
    logging.disable()
    try:
        found = list(find_adapters())
    finally:
        logging.disable(logging.NOTSET)
    with terminal.until_pipe_closes():
        print("Adapters found:" if found else "No adapter found. Most need their vendor's driver to be seen.")
        for adapter in found:
            has_silent_mode = adapter_class(adapter.interface).silent_arguments is not None
            notes = [adapter.description, "" if has_silent_mode else "has no silent mode"]
            extras = ["--bus-kwargs", *adapter.options] if adapter.options else []
            command = " ".join(["sniffer live -i", adapter.interface, "-c", adapter.channel, *extras])
            print(printable(f"  {command:<44} {'; '.join(filter(None, notes))}".rstrip()))
        print("socketcand is not searched for. `sniffer demo` needs no adapter.")
    return 0


@contextmanager
def _recording_folder(given: Path | None, prefix: str) -> Iterator[Path]:
    """Provides the folder to record to, and checks that it is writable. An unused new one is removed."""
    stem = f"{prefix}-{datetime.now():%Y-%m-%d-%H%M%S}"
    names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    folder = given or next(name for name in names if not name.exists())
    require_trace_folder(folder)
    migrate(folder)
    with naming_os_errors(folder, "write the trace"):
        is_new = not folder.exists()
        probe = folder / f"_writing-{uuid.uuid4().hex[:8]}"
        probe.mkdir(parents=True)
        probe.rmdir()
    try:
        yield folder
    finally:
        with suppress(OSError):
            if is_new:
                folder.rmdir()


def _print_line(line: str) -> None:
    # The recording matters more than the output.
    with suppress(SnifferError), terminal.until_pipe_closes():
        print(line)


def _narrate(tap: Tap, monitor: Monitor) -> None:
    health, narrator = tap.first.health, Narrator(_print_line)
    assert health
    state = ", ".join(filter(None, [bitrate_text(health), str(LISTEN_ONLY_TEXTS[health.listen_only])]))
    with terminal.on_stop_signal(tap.stop):
        terminal.remark(
            say(
                f"listening on {tap.job.source} ({state}); recording to {tap.job.folder}; Ctrl+C stops",
                f"正在监听 {tap.job.source}（{state}），录制到 {tap.job.folder}；按 Ctrl+C 停止",
            )
        )
        for update in monitor.follow(tap.batches()):
            narrator.tell(update)


def _death(tap: Tap) -> SnifferError:
    return SnifferError(f"the capture process died; what it had saved is in {tap.job.folder}")


def _updates(tap: Tap, monitor: Monitor) -> Iterator[Update]:
    yield from monitor.follow(tap.batches())
    if not tap.ending:
        raise _death(tap)


def _go_on_without_screen(tap: Tap, analysis: AnalysisThread) -> None:
    """Keeps recording after the screen or the rules have failed, so that the charge is not lost."""
    terminal.remark(f"the screen has failed. Recording to {tap.job.folder} goes on; Ctrl+C stops")
    narrator = Narrator(_print_line)
    while update := analysis.fetch(wait=True):
        narrator.tell(update)
    tap.drain()


def _show(tap: Tap, monitor: Monitor) -> None:
    from sniffer.cli.check_text import show
    from sniffer.tui.app import SnifferApp

    analysis = AnalysisThread(_updates(tap, monitor))
    app = SnifferApp(analysis, tap.job.source, folder=tap.job.folder, leaves_at_end=bool(tap.job.seconds))

    def stop() -> None:
        tap.stop()
        app.ask_to_leave()

    with terminal.on_stop_signal(stop), terminal.surviving_hangup():
        try:
            app.run()
            if app.return_code:
                _go_on_without_screen(tap, analysis)
        finally:
            tap.stop()
            analysis.finish()
    if monitor.analyzer.stream.frame_count:
        with suppress(SnifferError), terminal.until_pipe_closes():
            show(CaptureRecord(monitor.analyzer), verbose=False, is_first=True)


def _quoted(path: Path) -> str:
    """Quotes a path for the user's shell. Windows' cmd knows no single quotes."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def _report(tap: Tap) -> int:
    ending, folder = tap.ending, tap.job.folder
    if not ending:
        raise _death(tap)
    if ending.moved_after is not None:
        terminal.remark(moved_text(ending.moved_after))
    if ending.trouble:
        saved = f"{ending.saved_frames:,} of {plural(ending.frames, 'frame')} had been saved"
        rescue = f"; `sniffer export {_quoted(folder)} -o NEW` makes a whole trace of them" * bool(
            ending.saved_frames
        )
        raise SnifferError(f"{folder}: cannot complete the recording: {ending.trouble}. {saved}{rescue}")
    if ending.frames:
        again = f"sniffer view {_quoted(folder)}"
        terminal.remark(
            say(
                f"recorded {plural(ending.saved_frames, 'frame')} to {folder}; to open it: {again}",
                f"已录制 {ending.saved_frames:,} 帧到 {folder}；打开方法：{again}",
            )
        )
    else:
        terminal.remark(say("no frame came, so nothing was recorded", "没有收到任何帧，因此没有录制"))
    return 0


def _watch(
    opener: Callable[[], Adapter],
    source: str,
    folder: Path,
    protocol: str | None,
    seconds: float | None,
    tui: bool,
    options: AnalysisOptions,
) -> int:
    for text in (text for dbc in options.dbcs for text in dbc_remarks(dbc)):
        terminal.remark(str(text))
    job = CaptureJob(opener, source, folder, new_identity(), protocol, seconds, options, current_language())
    tap = Tap(job)
    try:
        (_show if tui else _narrate)(
            tap, Monitor(recorded_capture(folder, source, job.sha256, protocol), options)
        )
    finally:
        tap.close()
    return _report(tap)


def live(
    interface: str | None,
    channel: str | None,
    bitrate: int | None,
    bus_kwargs: tuple[str, ...],
    more_kwargs: tuple[str, ...],
    folder: Path | None,
    no_tui: bool,
    duration: float | None,
    allow_ack: bool,
    options: AnalysisOptions,
    protocol: str | None,
) -> int:
    if more_kwargs and not bus_kwargs:
        raise SnifferError(f"unexpected argument {more_kwargs[0]!r}; `sniffer live --help` lists the options")
    if not interface and (channel or bus_kwargs):
        raise SnifferError("name the interface with -i; `sniffer live` alone lists the adapters")
    if not interface:
        return _list_adapters()
    request = Request(interface, channel, bitrate, parse_options([*bus_kwargs, *more_kwargs]), allow_ack)
    with _recording_folder(folder, "trace") as target:
        tui = not no_tui and terminal.is_interactive()
        return _watch(partial(open_adapter, request), request.name, target, protocol, duration, tui, options)


def demo(
    folder: Path | None, no_tui: bool, speed: float | None, duration: float | None, options: AnalysisOptions
) -> int:
    is_watched = terminal.is_interactive()
    playback = partial(Playback, speed or (1 if is_watched else _UNWATCHED_SPEED))
    with _recording_folder(folder, "trace-demo") as target:
        return _watch(
            playback,
            say("simulated charge", "模拟充电"),
            target,
            None,
            duration,
            is_watched and not no_tui,
            options,
        )
