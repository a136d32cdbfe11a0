"""`sniffer.Analyzer`: judges the messages that a `can.Notifier` hands it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import can

from sniffer.api.analysis import Analysis
from sniffer.api.reading import AnyPath, Gathered, checked_options
from sniffer.arrays import SECOND_US, groups
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.messages import MessageLog
from sniffer.errors import SnifferError
from sniffer.language import speaking
from sniffer.logs import Settings
from sniffer.tap.health import Batch
from sniffer.watch.events import EventSource
from sniffer.watch.monitor import Monitor

_BATCH_S = 0.2


class Analyzer(can.Listener):
    """A python-can listener that analyzes what it hears. It opens no bus, and sends nothing.

    The options are those of `analyze`. `on_event` gets each object of `sniffer live --json` as a dict, on a
    thread of the analyzer's own. After `stop`, `result` gives the `Analysis`.
    """

    def __init__(
        self,
        *,
        on_event: Callable[[dict[str, Any]], object] | None = None,
        protocol: str | None = None,
        timezone: str | None = None,
        columns: str | None = None,
        config: AnyPath | None = None,
        bind: str | Iterable[str] = (),
        dbc: AnyPath | Iterable[AnyPath] = (),
        current_offset: float | None = None,
        lang: str = "en",
        join: bool = False,
    ) -> None:
        self._options, self._lang = checked_options(config, bind, dbc, current_offset, lang), lang
        self._log, self._lock = MessageLog(), threading.Lock()
        self._capture = replace(
            self._log.capture(Settings(protocol, timezone, columns, join).protocol), timezone=timezone
        )
        self._is_stopped = threading.Event()
        self._error: BaseException | None = None
        self._result: Analysis | None = None
        # The notifier's thread must get back to its bus at once, or the adapter loses frames.
        self._thread = threading.Thread(target=self._tell, args=[on_event], name="sniffer", daemon=True)
        if on_event:
            self._thread.start()

    def on_message_received(self, msg: can.Message) -> None:
        """Take one message. One that comes after `stop` is ignored."""
        with self._lock:
            if not self._is_stopped.is_set():
                self._log.add(msg)

    def stop(self) -> None:
        """End the capture, and wait for the last events. `can.Notifier.stop` calls it."""
        with self._lock:
            self._is_stopped.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def result(self) -> Analysis:
        """Return the analysis of all messages.

        Raises `SnifferError` if none came. If `on_event` has raised an exception, that is raised here.
        """
        if not self._is_stopped.is_set():
            raise SnifferError("the analyzer is still listening: call stop() before result()")
        if self._error:
            raise self._error
        if not self._result:
            with speaking(self._lang):
                gathered = Gathered(self._options)
                gathered.add(self._capture)
                self._result = gathered.analysis()
        return self._result

    def _batches(self) -> Iterator[Batch]:
        taken, is_last = 0, False
        heard_s: dict[str, float] = {}
        while not is_last:
            is_last = self._is_stopped.wait(_BATCH_S)
            with self._lock:
                new, now_s = self._log.batches(taken), time.monotonic()
            taken, frames = taken + len(new), Frames.concat(new or [NO_FRAMES])
            heard_s |= {frames.channel_names[index]: now_s for index, _ in groups(frames.channel)}
            quiet_of = {channel: round((now_s - at_s) * SECOND_US) for channel, at_s in heard_s.items()}
            yield Batch(frames, 0, quiet_of=quiet_of)

    def _tell(self, on_event: Callable[[dict[str, Any]], object]) -> None:
        events = EventSource(waits_until_settled=True)
        try:
            with speaking(self._lang):
                for update in Monitor(self._capture, self._options).follow(self._batches()):
                    for event in events.of(update):
                        on_event(event.as_json())
        except BaseException as error:  # pytest.fail raises no `Exception`.
            self._error = error
