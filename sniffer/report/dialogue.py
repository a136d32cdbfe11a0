"""The dialogue of a charge, with its repeats folded."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sniffer.analysis.message_list import fate_note
from sniffer.analysis.model.repeats import pause_us, run_starts, states_of
from sniffer.analysis.model.traffic import DecodedMessages, Traffic
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Array, Ints, groups
from sniffer.protocols.messages import Message, Party
from sniffer.wording.frame_text import note_text, signals_of, signals_text


class MessageRun(NamedTuple):
    """A message that repeats with no pause, and with no change of its state."""

    sender: Party
    code: str
    state: str
    """The flags that are set, and what moves the sequence on."""
    is_optional: bool
    frames: tuple[int, int]
    """The numbers of the first and the last frame. The pairs below are first and last too."""
    times_us: tuple[int, int]
    texts: tuple[str, str]
    repeats: int


def state_keys(found: DecodedMessages) -> list[str]:
    steps = {step.event.key for step in found.edition.steps if step.event.code == found.message.code}
    fields = found.decoded.layout.fields
    return [
        key for key, field in fields.items() if not field.stride and (field.signal.meaning or key in steps)
    ]


def _runs(message: Message, time_us: Ints, states: Array) -> Iterator[tuple[int, int]]:
    """The first and the last row of each run."""
    starts = run_starts(time_us, states, pause_us(message)).tolist()
    return ((first, end - 1) for first, end in pairwise([*starts, len(time_us)]))


def _whole(found: DecodedMessages) -> Iterator[MessageRun]:
    keys, arrivals, decoded, layout = state_keys(found), found.arrivals, found.decoded, found.decoded.layout
    for first, last in _runs(found.message, arrivals.time_us, states_of(layout, arrivals.payloads)):
        payloads = decoded.payloads[first], decoded.payloads[last]
        early, late = (
            signals_text(layout, signals_of(layout, own)) or own.hex(" ").upper() for own in payloads
        )
        signals = signals_of(layout, payloads[0])
        yield MessageRun(
            found.sender,
            found.message.code,
            signals_text(layout, {key: signals[key] for key in keys}) if keys else "",
            found.message.is_optional,
            (int(arrivals.frame[first]), int(arrivals.frame[last])),
            (int(arrivals.time_us[first]), int(arrivals.time_us[last])),
            (early, late),
            last - first + 1,
        )


def _undelivered(traffic: Traffic) -> Iterator[MessageRun]:
    transfers = traffic.raw.transfers
    broken = np.flatnonzero((transfers.is_whole == 0) & (traffic.transfer_routes != NO_ROUTE))
    for route, of_route in groups(traffic.transfer_routes[broken]):
        message, side = traffic.family.routes[route]
        for fate, of_fate in groups(transfers.fate[broken[of_route]]):
            rows, text = broken[of_route][of_fate], note_text(fate_note(fate))
            for first, last in _runs(message, transfers.time_us[rows], np.zeros(len(rows), np.uint64)):
                frames = int(transfers.frame[rows[first]]), int(transfers.frame[rows[last]])
                times_us = int(transfers.time_us[rows[first]]), int(transfers.time_us[rows[last]])
                # One alone is often the logger's loss.
                yield MessageRun(
                    side, message.code, text, first == last, frames, times_us, (text, text), last - first + 1
                )


def message_runs(traffic: Traffic) -> list[MessageRun]:
    """Folds the messages of a charge into runs."""
    every = [
        *(message_run for found in traffic.messages for message_run in _whole(found)),
        *_undelivered(traffic),
    ]
    return sorted(every, key=lambda message_run: message_run.frames)
