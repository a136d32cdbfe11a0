"""What is kept of a charge for a report or a comparison, once its frames are gone."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.selection import EVERYTHING, Selection
from sniffer.analysis.verdict.result import SessionResult
from sniffer.arrays import SECOND_US, Floats
from sniffer.protocols.messages import Party, Phase
from sniffer.report.dialogue import MessageRun, message_runs, state_keys
from sniffer.watch.signal_values import outline
from sniffer.wording.frame_text import assumed_mark, signals_of, value_text
from sniffer.wording.glossary import signal_name
from sniffer.wording.records import SessionRecord

_BINS, _BREAK_S, _FEWEST_FOR_PERIOD = 300, 5, 4
_OPENING = (Phase.HANDSHAKE, Phase.RECOGNITION)
_SETUP = (*_OPENING, Phase.CONFIGURATION)


class Parameter(NamedTuple):
    """Names a value that one side states in a message."""

    side: Party
    code: str
    name: str


class PlotLines(NamedTuple):
    """The lines that draw one signal."""

    lines: list[tuple[Floats, Floats]]
    is_assumed: bool


@dataclass(frozen=True)
class ChargeDetails:
    """What a report or a comparison shows of one charge: its record, dialogue, parameters and curves."""

    source: str
    record: SessionRecord
    zero_us: int | None
    """Where the capture's seconds begin; None if it has no time, and frames stand for it."""
    message_runs: list[MessageRun]
    parameters: dict[Parameter, str]
    curves: dict[str, PlotLines]
    """The lines to plot, by the role of their signal."""
    span_s: tuple[float, float]
    """The seconds that --from and --to leave."""

    def seconds(self, time_us: int) -> float | None:
        return None if self.zero_us is None else (time_us - self.zero_us) / SECOND_US

    @property
    def periods_ms(self) -> dict[str, float]:
        periods = self.record.timing.periods if self.record.timing else []
        return {
            each.message: each.mean_ms
            for each in periods
            if each.mean_ms and each.nominal_ms and each.count >= _FEWEST_FOR_PERIOD
        }

    @property
    def begins_late(self) -> bool:
        return any(span.phase not in _OPENING for span in self.record.phases[:1])

    @property
    def extent(self) -> tuple[float, float]:
        record = self.record
        if record.start_s is None or record.end_s is None:
            return record.first_frame, record.last_frame
        return max(record.start_s, self.span_s[0]), min(record.end_s, self.span_s[1])


def _parameters(traffic: Traffic) -> Iterator[tuple[Parameter, str]]:
    """Yields each parameter with the value that was last stated."""
    for code in dict.fromkeys(
        step.event.code for step in traffic.family.latest.steps if step.phase in _SETUP
    ):
        if found := traffic.by_code.get(code):
            layout, states = found.decoded.layout, state_keys(found)
            for key, value in signals_of(layout, found.decoded.payloads[len(found.decoded) - 1]).items():
                if (field := layout.fields.get(key)) and key not in states and value is not None:
                    text = f"{value_text(value, field)} {field.unit} {assumed_mark(field)}".strip()
                    yield Parameter(found.sender, code, signal_name(field.signal)), text


def _curves(
    session: Session, zero_us: int | None, span_s: tuple[float, float]
) -> Iterator[tuple[str, PlotLines]]:
    for name, reading in (session.roles.charging | session.roles.temperatures).items():
        if len(series := session.series_to_show(reading)) and series.messages:
            arrivals, x, pause = series.messages.arrivals, series.times.frame.astype(float), np.inf
            if zero_us is not None:
                time_us = arrivals.time_us[arrivals.frame.searchsorted(series.times.frame)]
                x, pause = np.maximum.accumulate(time_us - zero_us) / SECOND_US, _BREAK_S
            if lines := outline(x, series.values, max(x[0], span_s[0]), min(x[-1], span_s[1]), _BINS, pause):
                yield name, PlotLines(lines, series.is_assumed)


def _details(
    analyzer: Analyzer, traffic: Traffic, charge: SessionResult, selection: Selection
) -> ChargeDetails:
    session, record = Session(traffic), SessionRecord(charge, analyzer.stream)
    zero_us = None if record.start_s is None else analyzer.stream.first_time_us
    start_s, end_s = (
        (stamp - analyzer.stream.first_time_us) / SECOND_US for stamp in selection.span_us(analyzer)
    )
    return ChargeDetails(
        analyzer.capture.source,
        record,
        zero_us,
        message_runs(traffic),
        dict(_parameters(traffic)),
        dict(_curves(session, zero_us, (start_s, end_s))),
        (start_s, end_s),
    )


def best_details(
    analyzer: Analyzer,
    watch: Callable[[Iterable[Any]], Iterator[Any]],
    rank: Callable[[SessionResult], tuple[int, ...]],
    most: int,
    selection: Selection = EVERYTHING,
) -> list[ChargeDetails]:
    """Runs the capture through, and keeps the charges of the lowest rank."""
    kept: dict[tuple[int, ...], ChargeDetails] = {}
    for progress in watch(analyzer.read()):
        own = [traffic for traffic in progress.traffic if traffic.raw.session]
        for traffic, charge in zip(own, progress.results, strict=True):
            place = (*rank(charge), charge.session)
            if selection.has(analyzer, charge) and (len(kept) < most or place < max(kept)):
                kept[place] = _details(analyzer, traffic, charge, selection)
            if len(kept) > most:
                del kept[max(kept)]
    return [kept[place] for place in sorted(kept)]
