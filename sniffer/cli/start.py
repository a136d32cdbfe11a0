"""Plain `sniffer` in a terminal: the start screen, to which each command returns."""

from collections.abc import Callable
from pathlib import Path

from sniffer.cli import places, terminal
from sniffer.language import current_language, speaking
from sniffer.tap.discovery import find_adapters
from sniffer.tui.start import StartApp, StartState

_MOST_REMARKS = 4


def start(run: Callable[[list[str]], int]) -> int:
    """Runs what the user picks, until they quit. What it said, such as an error, stays on the screen."""
    state = StartState(current_language(), Path.cwd(), places.documents_folder())
    while True:
        with speaking(state.language), terminal.surviving_hangup():
            app = StartApp(state, find_adapters)
            arguments = app.run()
        if arguments is None:
            return terminal.EXIT_FAILED if app.return_code else 0
        if arguments:
            with places.saving_to_documents(), terminal.remembering_remarks() as remarks:
                state.has_failed = run([*arguments, "--lang", state.language]) == terminal.EXIT_FAILED
            state.remarks = remarks[-_MOST_REMARKS:]
