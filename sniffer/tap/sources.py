"""Reads the sources of a tap, each on a thread of its own, and merges what they give into one stream."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from queue import Empty, Queue
from typing import Protocol

from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.numbering import Numbering
from sniffer.capture.source import Gap
from sniffer.errors import SnifferError
from sniffer.language import in_this_context, say
from sniffer.tap.health import Batch, Health

_GLANCE_S = 0.2
# Longer than any adapter takes to open.
DRIVER_PATIENCE_S = 8
_MOST_WAITING = 2


class Source(Protocol):
    """One channel of an adapter, or a followed log. Making one opens it."""

    @property
    def has_ended(self) -> bool: ...

    def take(self) -> Batch:
        """Returns what has come, without waiting."""

    def next_batch(self) -> Batch:
        """Waits for about a fifth of a second, and returns what came."""

    def last_batch(self) -> Batch:
        """Returns what is still on its way after the stop."""

    def close(self) -> None: ...


OpenSource = Callable[[], Source]
_Item = Batch | SnifferError | None


def _read(open_source: OpenSource, stop: threading.Event, put: Callable[[_Item], None]) -> None:
    try:
        source = open_source()
        try:
            put(source.take())
            while not (stop.is_set() or source.has_ended):
                put(source.next_batch())
            put(source.last_batch())
        finally:
            source.close()
    except SnifferError as error:
        put(SnifferError(str(error)))
    finally:
        put(None)


class _Merger:
    """Makes one batch of those of several channels.

    Frames are numbered as they arrive, and keep their stamps.
    """

    def __init__(self) -> None:
        self._numbering = Numbering()

    def merged(self, new: dict[int, list[Batch]], latest: dict[int, Batch]) -> Batch:
        if len(latest) == 1:
            return Batch.merged(new[0]) if new else replace(latest[0], frames=NO_FRAMES, gaps=(), notes=None)
        frames, gaps = [], []
        for batch in map(Batch.merged, new.values()):
            assert batch.health
            frames += [self._numbering.of(batch.frames)] if len(batch.frames) else []
            shift = self._numbering.count - batch.health.frames
            gaps += [Gap(gap.cause, gap.frame + shift, batch.health.channel) for gap in batch.gaps]
        each = [(batch.health, batch.quiet_us) for _, batch in sorted(latest.items()) if batch.health]
        quiet_of = {health.channel: quiet_us for health, quiet_us in each}
        health = Health.of_all([health for health, _ in each])
        return Batch(Frames.concat(frames), min(quiet_of.values()), gaps, health, quiet_of)


def _unanswering(batch: Batch) -> Batch:
    assert batch.health
    return replace(
        batch,
        health=replace(
            batch.health,
            lost_because=say("its driver does not answer", "其驱动没有响应"),
            is_reconnecting=False,
        ),
    )


def batches_of(
    sources: Sequence[OpenSource],
    is_stopped: Callable[[], bool],
    seconds: float | None = None,
    can_wait: bool = False,
) -> Iterator[Batch]:
    """Yields the sources' batches until it is asked to stop, even if a call of a driver never returns.

    The first comes once all are open. A source that `can_wait` is read no faster than its batches are taken.
    """
    stop, received = threading.Event(), Queue[tuple[int, _Item]](_MOST_WAITING * can_wait)
    heard_s: dict[int, float] = {}
    """When each source that is still running last gave a batch."""
    latest: dict[int, Batch] = {}
    new: dict[int, list[Batch]] = {}
    merger, error, started = _Merger(), None, 0
    deadline_s = due_s = float("inf")
    while heard_s or not started:
        # One after the other, because not every driver can open two channels at once.
        if started == len(latest) < len(sources):
            arguments = sources[started], stop, lambda item, index=started: received.put((index, item))
            threading.Thread(
                target=in_this_context(_read), args=arguments, name="source", daemon=True
            ).start()
            heard_s[started], started = time.monotonic(), started + 1
        if error or is_stopped() or time.monotonic() > deadline_s:
            stop.set()
        try:
            index, item = received.get(timeout=min(max(due_s - time.monotonic(), 0), _GLANCE_S))
        except Empty:
            for index in [i for i, at_s in heard_s.items() if time.monotonic() - at_s > DRIVER_PATIENCE_S]:
                if stop.is_set():
                    del heard_s[index]
                elif index in latest and not can_wait:
                    latest[index] = _unanswering(latest[index])
        else:
            if isinstance(item, Batch):
                heard_s[index], latest[index] = time.monotonic(), item
                new.setdefault(index, []).append(item)
            elif item:
                error = error or item
            else:
                heard_s.pop(index, None)
                stop.set()
        if len(latest) == len(sources) and (
            (new and new.keys() >= heard_s.keys()) or time.monotonic() >= due_s
        ):
            deadline_s = min(deadline_s, time.monotonic() + (seconds or float("inf")))
            yield merger.merged(new, latest)
            new, due_s = {}, time.monotonic() + 2 * _GLANCE_S
    if error:
        raise error
