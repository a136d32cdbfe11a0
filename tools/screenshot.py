"""Writes the README's picture from the demo's charge: `python -m tools.screenshot`."""

import asyncio
import re
from collections.abc import Iterator
from pathlib import Path
from threading import Event

from sniffer.capture.source import Clock
from sniffer.simulation.scenarios import simulate
from sniffer.tap.health import Batch, Health, ListenOnly
from sniffer.tap.playback import CHARGING_S, SCENARIO
from sniffer.trace.recording import recorded_capture
from sniffer.tui.app import SnifferApp
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.monitor import Monitor

PICTURE = Path(__file__).parents[1] / "docs" / "screen.svg"
_UNTIL_S = 52
_SOURCE, _FOLDER = "simulated charge", Path("trace-demo")


def _batches() -> Iterator[Batch]:
    (frames,) = simulate(SCENARIO, CHARGING_S)
    frames = frames.take(frames.time_us < _UNTIL_S * 1e6)
    rate = int((frames.time_us > (_UNTIL_S - 1) * 1e6).sum())
    yield Batch(frames, 0, health=Health(ListenOnly.VIRTUAL, Clock.UTC, None, len(frames), frames_per_s=rate))
    Event().wait()


async def _picture() -> str:
    monitor = Monitor(recorded_capture(_FOLDER, _SOURCE, "0" * 64, None))
    app = SnifferApp(AnalysisThread(monitor.follow(_batches())), _SOURCE, _FOLDER)
    async with app.run_test(size=(140, 40)) as pilot:
        await pilot.pause(3)
        # Without the link to a web font, it shows the same offline.
        picture = re.sub(
            r"@font-face \{.*?\}", "", app.export_screenshot(title="sniffer demo"), flags=re.DOTALL
        )
    return picture.replace("Fira Code", '"DejaVu Sans Mono", Menlo, Consolas')


if __name__ == "__main__":
    PICTURE.write_text(asyncio.run(_picture()), "utf-8")
