"""`sniffer view`."""

from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import terminal
from sniffer.cli.folders import find_one
from sniffer.decoding.user_dbc import dbc_remarks
from sniffer.errors import SnifferError
from sniffer.logs import Settings, with_remarks
from sniffer.tui.app import SnifferApp
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.monitor import read_at_once
from sniffer.watch.replay import Replay


def view(
    logs: tuple[Path, ...], replay: bool, speed: float | None, settings: Settings, options: AnalysisOptions
) -> int:
    flaws = [text for dbc in options.dbcs for text in dbc_remarks(dbc)]
    captures, has_failed = [], False
    for log in find_one(logs, settings.joins):
        try:
            captures += [with_remarks(capture, lambda _: flaws) for capture in log.open(settings)]
        except SnifferError as error:
            terminal.complain(error)
            has_failed = True
    if not captures:
        return terminal.EXIT_FAILED
    if not terminal.is_interactive():
        raise SnifferError("view needs a terminal; `sniffer check` and `sniffer decode` print the same")
    player = Replay(speed or 1) if replay or speed else None
    read = player.play if player else read_at_once
    analysis = AnalysisThread(update for capture in captures for update in read(capture, options))
    app = SnifferApp(analysis, str(logs[0]), replay=player)
    with terminal.on_stop_signal(app.ask_to_leave), terminal.surviving_hangup():
        app.run()
    if player:
        player.stop()
    analysis.abandon()
    if analysis.error:
        raise analysis.error
    return terminal.EXIT_FAILED if app.return_code or has_failed else 0
