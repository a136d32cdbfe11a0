"""`sniffer view`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.source import Capture
from sniffer.cli import terminal
from sniffer.cli.folders import find_logs
from sniffer.cli.saving import save_charge
from sniffer.decoding.user_dbc import dbc_remarks
from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.logs import Settings, with_remarks
from sniffer.tui.app import SnifferApp
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.monitor import read_at_once
from sniffer.watch.replay import Replay
from sniffer.watch.updates import Update


def _updates(
    captures: list[Capture], read: Callable[[Capture], Iterator[Update]], errors: list[SnifferError]
) -> Iterator[Update]:
    """Reads one capture after the other. One that fails costs only itself, and the screen names the first."""
    for capture in captures:
        try:
            yield from read(capture)
        except SnifferError as error:
            errors.append(error)
    if errors:
        raise SnifferError(f"{errors[0]}{f' (+{len(errors) - 1})' * (len(errors) > 1)}")


def _complaints(errors: list[SnifferError]) -> int:
    for error in errors:
        terminal.complain(error)
    return terminal.EXIT_FAILED if errors else 0


def view(
    logs: tuple[Path, ...], replay: bool, speed: float | None, settings: Settings, options: AnalysisOptions
) -> int:
    flaws = [text for dbc in options.dbcs for text in dbc_remarks(dbc)]
    captures, errors = [], []
    for log in find_logs(logs, joins=settings.joins):
        try:
            captures += [with_remarks(capture, lambda _: flaws) for capture in log.open(settings)]
        except SnifferError as error:
            errors.append(error)
    if not captures:
        return _complaints(errors)
    if not terminal.is_interactive():
        raise SnifferError(
            say(
                "view needs a terminal; `sniffer check` and `sniffer decode` print the same",
                "view 需要终端；`sniffer check` 和 `sniffer decode` 可输出同样的内容",
            )
        )
    player = Replay(speed or 1) if replay or speed else None
    read = player.play if player else read_at_once
    analysis = AnalysisThread(
        _updates(captures, partial(read, options=replace(options, with_timing=True)), errors)
    )
    app = SnifferApp(analysis, str(logs[0]), replay=player, save=save_charge)
    with terminal.on_stop_signal(app.ask_to_leave), terminal.surviving_hangup():
        app.run()
    if player:
        player.stop()
    analysis.abandon()
    for path in app.saved:
        terminal.remark(say(f"wrote {path}", f"已写入 {path}"))
    return _complaints(errors) or (terminal.EXIT_FAILED if app.return_code else 0)
