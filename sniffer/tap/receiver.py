"""Reads an adapter for as long as it is asked to, and opens it again when it was lost."""

import time
from collections.abc import Callable

from sniffer.arrays import SECOND_US
from sniffer.capture.collector import Collector
from sniffer.capture.source import Clock, Flaw, Gap
from sniffer.errors import SnifferError
from sniffer.tap.adapter import AcknowledgedError, Adapter, cause_of
from sniffer.tap.health import Batch, Health
from sniffer.tap.stamps import HostClock, Stamps
from sniffer.tap.symptoms import Symptoms

_BATCH_US = SECOND_US // 5
_POLL_US = _RECONNECT_US = SECOND_US
_NOTICE_US = 20 * SECOND_US


class Receiver:
    """Collects an adapter's frames into batches, and notes where frames may be missing."""

    def __init__(self, open_adapter: Callable[[], Adapter]) -> None:
        """Raises `SnifferError` if the adapter does not open the first time."""
        self._open_adapter = open_adapter
        self.adapter = open_adapter()
        self._host, self._stamps = HostClock(), Stamps()
        self._heard_us = self._due_us = self._host.now_us()
        self._notice_until_us = self._heard_us + _NOTICE_US
        self._collector, self._symptoms = Collector(), Symptoms(self._heard_us)
        self._lost_because: str | None = None
        self._overruns = self._gap_count = self._quiet_us = 0
        self._may_reconnect = True
        self._gaps: list[Gap] = []

    @property
    def has_ended(self) -> bool:
        return self.adapter.has_ended

    def close(self) -> None:
        self.adapter.close()

    def last_batch(self) -> Batch:
        """Empties the adapter's buffer, after the stop."""
        return self.next_batch()

    def next_batch(self) -> Batch:
        """Listens for about a fifth of a second, and returns what came, which may be nothing."""
        self._host.catch_up()
        if self._lost_because:
            self._reconnect()
        if not self._lost_because:
            try:
                self._listen(self._host.now_us() + _BATCH_US)
            except Exception as error:  # Drivers raise anything.
                self._lose(error)
        return self.take()

    def take(self) -> Batch:
        now_us, adapter, symptoms = self._host.now_us(), self.adapter, self._symptoms
        frames, gaps, self._gaps = self._collector.take(), self._gaps, []
        symptoms.add(frames, now_us)
        self._gap_count += len(gaps)
        health = Health(
            adapter.listen_only,
            adapter.clock,
            adapter.bitrate,
            self._collector.count,
            symptoms.error_frames,
            self._gap_count,
            symptoms.frames_per_s,
            None if self._lost_because else symptoms.symptom,
            adapter.notice if now_us < self._notice_until_us or not self._collector.count else None,
            self._lost_because,
            self._may_reconnect,
            channel=adapter.channel,
        )
        # Without an adapter, nothing more is known about the bus.
        return Batch(frames, self._quiet_us if self._lost_because else now_us - self._heard_us, gaps, health)

    def _listen(self, until_us: int) -> None:
        adapter, now_us = self.adapter, self._host.now_us()
        if now_us >= self._due_us:
            self._due_us = now_us + _POLL_US
            adapter.poll()
        while now_us < until_us:
            message = adapter.receive()
            now_us = self._host.now_us()
            if adapter.overruns > self._overruns:
                self._overruns = adapter.overruns
                self._add_gap(Flaw.OVERRUN)
            if message is not None:
                self._heard_us = now_us
                self._collector.add_message(
                    message, self._time_of(message.timestamp, now_us), adapter.channel
                )

    def _time_of(self, stamp_s: float, now_us: int) -> int:
        if self.adapter.clock is Clock.HOST:
            return now_us
        jumps = self._stamps.jumps
        time_us = self._stamps.place(stamp_s, now_us)
        if self._stamps.jumps > jumps:
            self._add_gap(Flaw.CLOCK_JUMP)
        return time_us

    def _add_gap(self, cause: Flaw) -> None:
        self._gaps.append(Gap(cause, self._collector.count))

    def _lose(self, error: Exception) -> None:
        self._lost_because, self._quiet_us = cause_of(error), self._host.now_us() - self._heard_us
        self._due_us = self._host.now_us() + _BATCH_US
        self._add_gap(Flaw.DISCONNECTED)
        self.adapter.close()

    def _reconnect(self) -> None:
        """Opens the adapter again, with every check of silent mode, since it may be another one by now."""
        time.sleep(_BATCH_US / SECOND_US)
        if self._host.now_us() < self._due_us or not self._may_reconnect:
            return
        try:
            self.adapter = self._open_adapter()
        except SnifferError as error:
            self._lost_because = str(error).removeprefix(f"{self.adapter.request.name}: ")
            self._due_us = self._host.now_us() + _RECONNECT_US
            self._may_reconnect = not isinstance(error, AcknowledgedError)
        else:
            self._lost_because, self._overruns, self._heard_us = None, 0, self._host.now_us() - self._quiet_us
            self._stamps.reconnected()
