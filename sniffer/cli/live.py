"""`sniffer live` and `sniffer demo`."""

import shlex
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.source import Options
from sniffer.capture.wallclock import parse_timezone
from sniffer.cli import places, terminal
from sniffer.cli.narration import Narrator
from sniffer.cli.saving import save_charge
from sniffer.decoding.user_dbc import dbc_remarks
from sniffer.errors import WRITING_TRACE, SnifferError, error_at, naming_os_errors
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.tap.adapters import open_adapter
from sniffer.tap.follower import Follower
from sniffer.tap.job import CaptureJob
from sniffer.tap.playback import Playback
from sniffer.tap.process import Tap
from sniffer.tap.receiver import Receiver
from sniffer.tap.request import Request, parse_options
from sniffer.tap.sources import OpenSource
from sniffer.tap.tail import STDIN, FileTail, PipeTail, is_pipe, pumped
from sniffer.trace.migration import migrate
from sniffer.trace.reader import require_trace_folder
from sniffer.trace.recording import Retention
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.health_text import LISTEN_ONLY_TEXTS, bitrate_text, moved_text
from sniffer.watch.recorded import RecordedRun
from sniffer.watch.updates import Update
from sniffer.wording.plain import plural, printable
from sniffer.wording.records import CaptureRecord

_UNWATCHED_SPEED = 50


def _list_adapters() -> int:
    from sniffer.tap.discovery import find_adapters

    found = find_adapters()
    with terminal.until_pipe_closes():
        print(
            say("Adapters found:", "找到的适配器：")
            if found
            else say(
                "No adapter found. Most need their vendor's driver to be seen.",
                "没有找到适配器。多数适配器要先安装厂商驱动才能被识别。",
            )
        )
        for adapter in found:
            command = " ".join(["sniffer live", *adapter.arguments])
            print(printable(f"  {command:<44} {adapter.description}".rstrip()))
        print(
            say(
                "socketcand is not searched for. `sniffer demo` needs no adapter.",
                "不搜索 socketcand。`sniffer demo` 不需要适配器。",
            )
        )
    return 0


@contextmanager
def _recording_folder(given: Path | None, prefix: str) -> Iterator[Path]:
    """Provides the folder to record to, and checks that it is writable. An unused new one is removed."""
    stem = f"{prefix}-{datetime.now():%Y-%m-%d-%H%M%S}"
    names = (places.output_folder() / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    folder = given or next(name for name in names if not name.exists())
    require_trace_folder(folder)
    migrate(folder)
    with naming_os_errors(folder, WRITING_TRACE):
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


def _narrate(run: RecordedRun, as_json: bool) -> None:
    job, health, narrator = run.tap.job, run.tap.first.health, Narrator(_print_line, as_json)
    assert health
    state = ", ".join(filter(None, [bitrate_text(health), str(LISTEN_ONLY_TEXTS[health.listen_only])]))
    verb = say("following", "正在跟随") if job.is_followed else say("listening on", "正在监听")
    terminal.remark(
        say(
            f"{verb} {job.source} ({state}); recording to {job.folder}; Ctrl+C stops",
            f"{verb} {job.source}（{state}），录制到 {job.folder}；按 Ctrl+C 停止",
        )
    )
    for update in run.updates():
        narrator.tell(update)


def _death(tap: Tap) -> SnifferError:
    return SnifferError(
        say(
            f"the capture process died; what it had saved is in {tap.job.folder}",
            f"采集进程已终止；已保存的内容在 {tap.job.folder}",
        )
    )


def _updates(run: RecordedRun) -> Iterator[Update]:
    yield from run.updates()
    if not run.tap.ending:
        raise _death(run.tap)
    if run.tap.ending.error:
        raise SnifferError(run.tap.ending.error)


def _go_on_without_screen(tap: Tap, analysis: AnalysisThread) -> None:
    """Keeps recording after the screen or the rules have failed, so that the charge is not lost."""
    terminal.remark(
        say(
            f"the screen has failed. Recording to {tap.job.folder} goes on; Ctrl+C stops",
            f"界面出错。仍在录制到 {tap.job.folder}；按 Ctrl+C 停止",
        )
    )
    narrator = Narrator(_print_line)
    while update := analysis.fetch(wait=True):
        narrator.tell(update)
    tap.drain()


def _show(run: RecordedRun) -> None:
    from sniffer.cli.check_text import show
    from sniffer.tui.app import SnifferApp

    tap, analysis = run.tap, AnalysisThread(_updates(run))
    app = SnifferApp(
        analysis, tap.job.source, folder=tap.job.folder, leaves_at_end=bool(tap.job.seconds), save=save_charge
    )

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
    for path in app.saved:
        terminal.remark(say(f"wrote {path}", f"已写入 {path}"))
    if run.monitor.analyzer.stream.frame_count:
        with suppress(SnifferError), terminal.until_pipe_closes():
            show(CaptureRecord(run.monitor.analyzer), verbose=False, is_first=True)


def _quoted(path: Path) -> str:
    """Quotes a path for the user's shell. Windows' cmd knows no single quotes."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def _report(run: RecordedRun) -> int:
    ending, job = run.tap.ending, run.tap.job
    if not ending:
        raise _death(run.tap)
    if ending.moved_after is not None:
        terminal.remark(moved_text(ending.moved_after))
    if trouble := ending.trouble or run.trouble:
        saved = say(
            f"{ending.saved_frames:,} of {plural(ending.frames, 'frame')} had been saved",
            f"已保存 {ending.saved_frames:,} 帧",
        )
        rescue = say(
            f"; `sniffer export {_quoted(job.folder)} -o NEW` makes a whole trace of them",
            f"；`sniffer export {_quoted(job.folder)} -o NEW` 可把它们整理成完整的 trace",
        )
        raise error_at(
            job.folder,
            f"cannot complete the recording: {trouble}. {saved}{rescue * bool(ending.saved_frames)}",
            f"无法完成录制：{trouble}。{saved}{rescue * bool(ending.saved_frames)}",
        )
    if ending.frames:
        again = f"sniffer view {_quoted(job.folder)}"
        removes = job.retention.keeps_only_failed or job.retention.max_disk_bytes
        but = say(
            ", less what --keep or --max-disk removed", "（不含 --keep 或 --max-disk 删除的部分）"
        ) * bool(removes)
        terminal.remark(
            say(
                f"recorded {plural(ending.saved_frames, 'frame')} to {job.folder}{but}; to open it: {again}",
                f"已录制 {ending.saved_frames:,} 帧到 {job.folder}{but}；打开方法：{again}",
            )
        )
    elif not ending.error:
        terminal.remark(say("no frame came, so nothing was recorded", "没有收到任何帧，因此没有录制"))
    if ending.error:
        raise SnifferError(ending.error)
    return 0


def _watch(job: CaptureJob, has_screen: bool, as_json: bool = False) -> int:
    for text in (text for dbc in job.options.dbcs for text in dbc_remarks(dbc)):
        terminal.remark(str(text))
    tap = Tap(replace(job, options=replace(job.options, with_timing=has_screen)))
    run = RecordedRun(tap, keeps_results=has_screen)
    with terminal.on_stop_signal(tap.stop):
        try:
            _show(run) if has_screen else _narrate(run, as_json)
        finally:
            tap.close()
            run.close()
    return _report(run)


def _adapters(request: Request, channels: tuple[str, ...]) -> tuple[list[OpenSource], str]:
    """Returns what opens each channel, and the name of them all."""
    for channel in (channel for channel in channels if channels.count(channel) > 1):
        raise SnifferError(say(f"channel {channel} is named twice", f"通道 {channel} 被指定了两次"))
    request.device.channels = channels
    each = [replace(request, channel=channel) for channel in channels] or [request]
    name = f"{request.interface} {', '.join(channels)}".strip()
    return [partial(Receiver, partial(open_adapter, own)) for own in each], name


def _followed(path: Path, settings: Settings) -> tuple[list[OpenSource], str]:
    """Returns what follows a log, and its name."""
    tail = partial(PipeTail, pumped(path)) if is_pipe(path) else partial(FileTail, path.absolute())
    name = "stdin" if path == STDIN else str(path)
    return [partial(Follower, tail, name, Options(parse_timezone(settings.timezone), settings.columns))], name


def live(
    interface: str | None,
    channels: tuple[str, ...],
    bitrate: int | None,
    bus_kwargs: tuple[str, ...],
    more_kwargs: tuple[str, ...],
    follow: Path | None,
    folder: Path | None,
    no_tui: bool,
    as_json: bool,
    duration: float | None,
    keep: str,
    max_disk: int | None,
    allow_ack: bool,
    options: AnalysisOptions,
    protocol: str | None,
    timezone: str | None,
    columns: str | None,
) -> int:
    if more_kwargs and not bus_kwargs:
        raise SnifferError(
            say(
                f"unexpected argument {more_kwargs[0]!r}; `sniffer live --help` lists the options",
                f"多余的参数 {more_kwargs[0]!r}；`sniffer live --help` 列出了各选项",
            )
        )
    if follow and (interface or channels or bitrate or bus_kwargs or allow_ack):
        raise SnifferError(
            say(
                "--follow opens no adapter, so -i, -c, -b, --bus-kwargs and --allow-ack do not go with it",
                "--follow 不打开适配器，不能与 -i、-c、-b、--bus-kwargs、--allow-ack 同用",
            )
        )
    if columns and not follow:
        raise SnifferError(say("--columns is for the log of --follow", "--columns 只用于 --follow 的日志"))
    settings = Settings(protocol, timezone, columns)
    if follow:
        sources, name = _followed(follow, settings)
    elif interface:
        arguments = parse_options([*bus_kwargs, *more_kwargs])
        sources, name = _adapters(Request(interface, None, bitrate, arguments, allow_ack), channels)
    elif channels or bus_kwargs or as_json:
        raise SnifferError(
            say(
                "name the interface with -i, or a log with --follow; `sniffer live` alone lists the adapters",
                "请用 -i 指定接口，或用 --follow 指定日志；只输入 `sniffer live` 可列出适配器",
            )
        )
    else:
        return _list_adapters()
    wants_screen = not (no_tui or as_json)
    if wants_screen and follow == STDIN:
        terminal.take_keyboard()
    retention = Retention(keep == "failed", max_disk)
    with _recording_folder(folder, "trace") as target:
        job = CaptureJob(
            sources, name, target, protocol, duration, options, retention, bool(follow), timezone
        )
        return _watch(job, wants_screen and terminal.is_interactive(), as_json)


def demo(
    folder: Path | None, no_tui: bool, speed: float | None, duration: float | None, options: AnalysisOptions
) -> int:
    is_watched = terminal.is_interactive()
    playback = partial(Receiver, partial(Playback, speed or (1 if is_watched else _UNWATCHED_SPEED)))
    with _recording_folder(folder, "trace-demo") as target:
        job = CaptureJob([playback], say("simulated charge", "模拟充电"), target, None, duration, options)
        return _watch(job, is_watched and not no_tui)
