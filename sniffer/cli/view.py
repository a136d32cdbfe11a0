"""`sniffer view`."""

from pathlib import Path

from sniffer.analysis.options import AnalysisOptions
from sniffer.cli import terminal
from sniffer.errors import SnifferError
from sniffer.logs import Settings, open_log
from sniffer.tui.app import SnifferApp
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.monitor import read_at_once
from sniffer.watch.replay import Replay


def view(log: Path, replay: bool, speed: float | None, settings: Settings, options: AnalysisOptions) -> int:
    captures = open_log(log, settings)
    if not terminal.is_interactive():
        raise SnifferError("view needs a terminal; `sniffer check` and `sniffer decode` print the same")
    player = Replay(speed or 1) if replay or speed else None
    read = player.play if player else read_at_once
    analysis = AnalysisThread(update for capture in captures for update in read(capture, options))
    app = SnifferApp(analysis, str(log), replay=player)
    with terminal.on_stop_signal(app.ask_to_leave), terminal.surviving_hangup():
        app.run()
    if player:
        player.stop()
    analysis.abandon()
    if analysis.error:
        raise analysis.error
    return terminal.EXIT_FAILED if app.return_code else 0
