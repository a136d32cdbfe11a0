"""`sniffer view`."""

from pathlib import Path

from sniffer.analysis.criteria import Criteria
from sniffer.cli import terminal
from sniffer.errors import SnifferError
from sniffer.logs import Settings, open_log
from sniffer.tui.app import SnifferApp
from sniffer.watch.pump import Pump
from sniffer.watch.replay import Replay
from sniffer.watch.updates import read_at_once


def view(log: Path, replay: bool, speed: float | None, settings: Settings, criteria: Criteria) -> int:
    captures = open_log(log, settings)
    if not terminal.is_interactive():
        raise SnifferError("view needs a terminal; `sniffer check` and `sniffer decode` print the same")
    player = Replay(speed or 1) if replay or speed else None
    read = player.play if player else read_at_once
    pump = Pump(update for capture in captures for update in read(capture, criteria))
    app = SnifferApp(pump, str(log), replay=player)
    with terminal.on_stop_signal(app.ask_to_leave), terminal.surviving_hangup():
        app.run()
    if player:
        player.stop()
    pump.abandon()
    if pump.error:
        raise pump.error
    return terminal.EXIT_FAILED if app.return_code else 0
