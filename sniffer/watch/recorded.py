"""Analyses what a tap records, and keeps the tables of its trace up to date."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from sniffer.errors import SnifferError, system_cause
from sniffer.tap.health import Batch
from sniffer.tap.process import Tap
from sniffer.trace.keeper import finish_recording, keeping
from sniffer.trace.keeper_thread import KeeperThread
from sniffer.trace.upkeep import drop_capture, drop_earlier_recordings
from sniffer.watch.monitor import Monitor
from sniffer.watch.updates import Update

_DISK_PATIENCE_S = 20


class RecordedRun:
    """One run of `live`, in the main process: from the tap's batches to updates and a closed trace."""

    def __init__(self, tap: Tap, keeps_results: bool) -> None:
        """`keeps_results` keeps the verdict on each charge in memory, for a summary at the end."""
        self.tap, self._keeps_results = tap, keeps_results
        self.trouble: str | None = None
        """Why the trace's tables could not be completed."""
        self._reading, self._is_closed = 0, False
        self.monitor = self._new_monitor()

    def updates(self) -> Iterator[Update]:
        job = self.tap.job
        for self._reading, batches in groupby(self.tap.batches(), key=lambda batch: batch.reading):  # noqa: B020
            self.monitor = self._new_monitor()
            keeper = KeeperThread(job.folder, self.monitor.analyzer, job.retention)
            self.monitor.keep = keeper.take
            try:
                for batch in batches:
                    yield self.monitor.feed(_with_health_of(keeper, batch))
                    while job.is_followed and keeper.is_busy:
                        time.sleep(0.02)
                last = self.monitor.finish() if self.tap.has_ended else None
            except BaseException:
                keeper.close(False, _DISK_PATIENCE_S)
                raise
            keeper.close(self._is_saved, None if self._is_saved else _DISK_PATIENCE_S)
            if last:
                self.trouble, self._is_closed = keeper.trouble, True
                yield last
            else:
                with suppress(OSError):
                    drop_capture(job.folder, job.name(self._reading))

    def close(self) -> None:
        """Completes the trace from the saved frames, if the updates were not taken to their end."""
        job, name = self.tap.job, self.tap.job.name(self.tap.reading)
        try:
            if self._is_saved and not self._is_closed:
                with keeping(job.folder, name):
                    finish_recording(job.folder, name, job.options, was_killed=False)
            if self._is_saved and job.is_followed and not self.trouble:
                drop_earlier_recordings(job.folder, name)
        except (OSError, SnifferError) as error:
            self.trouble = system_cause(error)

    @property
    def _is_saved(self) -> bool:
        ending = self.tap.ending
        return bool(ending and ending.saved_frames and not ending.trouble)

    def _new_monitor(self) -> Monitor:
        monitor = Monitor(self.tap.job.capture(self._reading), self.tap.job.options)
        monitor.analyzer.keeps_results = self._keeps_results
        return monitor


def _with_health_of(keeper: KeeperThread, batch: Batch) -> Batch:
    assert batch.health
    trouble = batch.health.disk_trouble or keeper.trouble
    return replace(
        batch, health=replace(batch.health, disk_trouble=trouble, is_over_limit=keeper.is_over_limit)
    )
