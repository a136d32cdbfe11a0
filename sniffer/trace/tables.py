"""The results of a run as Arrow tables, piece by piece."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, astuple, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.findings import Finding
from sniffer.analysis.model.traffic import Arrivals, Traffic
from sniffer.analysis.selection import EVERYTHING, Selection
from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.analysis.verdict.result import SessionResult
from sniffer.arrays import Array, Ints, groups
from sniffer.capture.frames import Frames
from sniffer.capture.source import Capture, ReadNotes, Removal, RemovalCause
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.layout import Layout
from sniffer.protocols.messages import SIDES, Party
from sniffer.trace import schemas
from sniffer.transport.transfers import Fate, Remark, Transfers
from sniffer.version import __version__
from sniffer.wording.records import FindingRecord, SessionRecord

Piece = tuple[str, pa.Table]
MoreTables = Callable[[Progress], Iterable[Piece]]
"""Makes the rows of a table that a trace does not have."""
_ID_DIGITS = 16
_HELD_BYTES, _HELD_SESSIONS = 1 << 17, 256
# About the memory of an empty `Arrivals` and of one of its rows, and how much may wait in all.
_ARRIVALS_BYTES, _ROW_BYTES, _MOST_HELD_BYTES = 2000, 50, 32 << 20
_PIECE_ROWS = 1 << 16


def capture_id(sha256: str) -> str:
    return sha256[:_ID_DIGITS]


def _known(values: Ints) -> pa.Array:
    return arrow.numbers(values, pa.int32(), values >= 0)


def _remarks(remarks: Ints) -> pa.Array:
    seen = np.flatnonzero(np.bincount(remarks))
    names = [" ".join(str(remark.name).lower() for remark in Remark(value)) for value in seen.tolist()]
    return arrow.labels(seen.searchsorted(remarks), names)


def _message_indices(traffic: Traffic, codes: dict[str, int]) -> Ints:
    """Returns for each transfer the index of its message in `codes`, which grows as needed."""
    indices = np.full(len(traffic.transfer_routes), NO_ROUTE)
    for route, rows in groups(traffic.transfer_routes):
        if route != NO_ROUTE:
            indices[rows] = codes.setdefault(traffic.family.routes[route][0].code, len(codes))
    for route, rows in groups(traffic.vendor_transfer_routes):
        if route != NO_ROUTE:
            indices[rows] = codes.setdefault(traffic.vendor.messages[route].layout.message.code, len(codes))
    return indices


def key_columns(capture: str, sessions: Array, frame: Ints, time_us: Ints | None) -> list[pa.Array]:
    return [
        arrow.constant(capture, len(frame)),
        arrow.numbers(sessions, pa.int32(), sessions != NO_SESSION),
        arrow.numbers(frame, pa.int64()),
        pa.nulls(len(frame), arrow.TIMESTAMP) if time_us is None else arrow.numbers(time_us, arrow.TIMESTAMP),
    ]


def frames_table(capture: str, frames: Frames, sessions: Ints, has_time: bool) -> pa.Table:
    columns = [
        *key_columns(capture, sessions, frames.number, frames.time_us if has_time else None),
        arrow.labels(frames.channel, frames.channel_names),
        arrow.numbers(frames.can_id, pa.int32()),
        arrow.numbers(frames.length, pa.int8()),
        arrow.byte_strings(frames.payloads(), pa.binary()),
        *(arrow.numbers(frames.flags & flag != 0, pa.bool_()) for flag in schemas.FLAG_COLUMNS.values()),
    ]
    return pa.Table.from_arrays(columns, schema=schemas.FRAMES)


def gaps_table(capture: str, notes: ReadNotes) -> pa.Table:
    return arrow.from_records([{"capture": capture, **gap._asdict()} for gap in notes.gaps], schemas.GAPS)


def removed_table(capture: str, removals: list[Removal]) -> pa.Table:
    rows = [dict(zip(schemas.REMOVED.names, (capture, *removal), strict=True)) for removal in removals]
    return arrow.from_records(rows, schemas.REMOVED)


class Totals(NamedTuple):
    """What is known of a capture only at its end."""

    has_time: bool
    frames: int
    sessions: int


def captures_table(
    capture: Capture,
    sha256: str,
    notes: ReadNotes,
    start_us: int,
    totals: Totals | None,
    **more_notes: object,
) -> pa.Table:
    """Returns a capture's row in `captures`. A running recording has no totals."""
    row = {
        "capture": capture_id(sha256),
        "source": capture.source,
        "format": capture.format,
        "sha256": sha256,
        "clock": notes.clock,
        "timezone": capture.timezone,
        "chosen_protocol": capture.protocol,
        "timestamp": start_us,
        **(totals._asdict() if totals else dict.fromkeys(Totals._fields)),
        "skipped_lines": notes.skipped_lines,
        "flaws": [{"flaw": flaw, **asdict(found)} for flaw, found in sorted(notes.flaws.items())],
        "sniffer_version": __version__,
    }
    stored = {name: getattr(notes, name) for name in schemas.NOTES}
    stored |= {"doubts": list(map(astuple, notes.doubts)), **more_notes}
    more = {schemas.NOTES_KEY: json.dumps(stored)}
    return arrow.from_records([row], schemas.CAPTURES.with_metadata(schemas.CAPTURES.metadata | more))


class _Kind(NamedTuple):
    group: str
    of_table: Layout
    layout: Layout
    sender: Party | None = None


def _kinds(traffic: Traffic) -> Iterator[tuple[_Kind, Arrivals]]:
    for found in traffic.messages:
        of_table = schemas.family_layout(traffic.family, found.message.code)
        kind = _Kind(traffic.family.name, of_table, found.decoded.layout, found.sender)
        yield kind, replace(found.arrivals, payloads=found.decoded.payloads)
    for (dbc, layout), arrivals in traffic.vendor_messages:
        yield _Kind(dbc, layout, layout), arrivals


class _Held:
    """Messages of one kind from several sessions. Many small tables would cost more than one large one."""

    def __init__(self) -> None:
        self.sessions: list[int] = []
        self.arrivals: list[Arrivals] = []
        self._bytes = self.weight = 0

    def add(self, session: int, arrivals: Arrivals) -> None:
        self.sessions.append(session)
        self.arrivals.append(arrivals)
        self._bytes += len(arrivals.payloads.content)
        self.weight += _ARRIVALS_BYTES + _ROW_BYTES * len(arrivals.frame)

    @property
    def is_enough(self) -> bool:
        return self._bytes >= _HELD_BYTES or len(self.sessions) >= _HELD_SESSIONS

    def table(self, capture: str, kind: _Kind, has_time: bool) -> pa.Table:
        schema, arrivals = schemas.signals_schema(kind.of_table), Arrivals.concat(self.arrivals)
        sessions = np.repeat(np.array(self.sessions, np.int32), [len(part.frame) for part in self.arrivals])
        columns = key_columns(capture, sessions, arrivals.frame, arrivals.time_us if has_time else None)
        signals = Decoded(kind.layout, arrivals.payloads).columns()
        if "sender" in schema.names:
            signals["sender"] = arrow.constant(kind.sender or "", len(sessions))
        for field in list(schema)[len(columns) :]:
            columns.append(
                signals[field.name] if field.name in signals else arrow.nulls(len(sessions), field.type)
            )
        return pa.Table.from_arrays(columns, schema=schema)


class Tables:
    """Turns the analysis of one capture into the tables of a trace."""

    def __init__(self, analyzer: Analyzer, sha256: str, is_for_people: bool = False) -> None:
        """Tables for people have in their language also the texts that programs get in English."""
        self._analyzer, self._is_for_people = analyzer, is_for_people
        self._sha256 = sha256
        self._capture = capture_id(sha256)
        self._held: dict[_Kind, _Held] = defaultdict(_Held)
        self._names: set[str] = set()

    def pieces(self, selection: Selection = EVERYTHING, more: Sequence[MoreTables] = ()) -> Iterator[Piece]:
        """Runs the capture through. Every fixed table comes at least once, and `captures` last."""
        analyzer, stream, notes = self._analyzer, self._analyzer.stream, self._analyzer.notes
        # A loop's variable would keep each step, and the charge that it ended, during the next.
        of_steps = map(partial(self._pieces_of, more), analyzer.read())
        selected_frames = 0
        for name, table in chain(chain.from_iterable(of_steps), self._held_signals()):
            if not selection:
                yield name, table
            elif len(kept := self._selected(table, selection)):
                selected_frames += len(kept) * (name == "frames")
                yield name, kept
        if selection and not selected_frames:
            raise selection.nothing_selected(analyzer)
        yield "transfers", arrow.from_records([], schemas.TRANSFERS)
        results = [result for result in analyzer.results if selection.has(analyzer, result)]
        yield from self.verdict_rows(results, analyzer.findings)
        if notes.gaps:
            yield "gaps", gaps_table(self._capture, notes)
        removals = [*(notes.excerpt.removals if notes.excerpt else ())]
        if selection:
            removals.append(
                Removal(
                    RemovalCause.SELECTION,
                    None,
                    1,
                    stream.last_frame,
                    stream.first_time_us,
                    stream.last_time_us,
                )
            )
        if removals:
            yield "removed", removed_table(self._capture, removals)
        if not stream.frame_count:
            yield "frames", arrow.from_records([], schemas.FRAMES)
        totals = Totals(
            stream.has_time, stream.frame_count, len(results) if selection else stream.session_count
        )
        tables = sorted(self._names)
        yield (
            "captures",
            captures_table(
                analyzer.capture, self._sha256, notes, stream.first_time_us, totals, tables=tables
            ),
        )

    def _held_signals(self) -> Iterator[Piece]:
        yield from map(self._signals, list(self._held))

    def _selected(self, table: pa.Table, selection: Selection) -> pa.Table:
        sessions, time_us = (arrow.whole_numbers(table, name) for name in ("session", "timestamp"))
        return table.filter(arrow.numbers(selection.rows(self._analyzer, sessions, time_us), pa.bool_()))

    def verdict_rows(
        self, results: Iterable[SessionResult], of_capture: Iterable[Finding] = ()
    ) -> list[Piece]:
        """Returns the rows of some charges in `findings` and `sessions`, and the capture's own findings."""
        stream = self._analyzer.stream
        sessions, findings = [], [self._finding(f, FindingRecord(f, stream)) for f in of_capture]
        for result in results:
            record = SessionRecord(result, stream)
            keys = self._row_keys(result.session, result.first_frame, result.start_us)
            sessions.append(
                keys
                | record.as_json(self._is_for_people)
                | {"cause_text_zh": record.cause_text and record.cause_text.chinese}
            )
            findings += map(partial(self._finding, session=result.session), result.findings, record.findings)
        return [
            ("findings", arrow.from_records(findings, schemas.FINDINGS)),
            ("sessions", arrow.from_records(sessions, schemas.SESSIONS)),
        ]

    def decoded_rows(self, finished: list[Traffic]) -> Iterator[Piece]:
        """Yields all rows of some traffic in `transfers` and `signals`."""
        return chain(self._decoded(finished), self._held_signals())

    def _pieces_of(self, more: Sequence[MoreTables], progress: Progress) -> Iterator[Piece]:
        if len((step := progress.step).frames):
            has_time = self._analyzer.stream.has_time
            yield "frames", frames_table(self._capture, step.frames, step.sessions, has_time)
        yield from self._decoded(progress.traffic)
        for more_tables in more:
            yield from more_tables(progress)

    def _decoded(self, finished: list[Traffic]) -> Iterator[Piece]:
        if with_transfers := [traffic for traffic in finished if len(traffic.raw.transfers)]:
            yield "transfers", self._transfers(with_transfers)
        for traffic in finished:
            for kind, arrivals in _kinds(traffic):
                for start in range(0, len(arrivals.frame), _PIECE_ROWS):
                    self._held[kind].add(
                        traffic.raw.session, arrivals.take(slice(start, start + _PIECE_ROWS))
                    )
                    # A slice that waits would keep all of its kind in memory.
                    if self._held[kind].is_enough or start:
                        yield self._signals(kind)
        # With thousands of kinds, a little of each is too much.
        if sum(held.weight for held in self._held.values()) > _MOST_HELD_BYTES:
            yield from map(self._signals, list(self._held))

    def _row_keys(self, session: int | None, frame: int | None, time_us: int | None) -> dict[str, Any]:
        timestamp = time_us if self._analyzer.stream.has_time else None
        return {"capture": self._capture, "session": session, "frame": frame, "timestamp": timestamp}

    def _transfers(self, finished: list[Traffic]) -> pa.Table:
        session_frames = [traffic.raw for traffic in finished]
        transfers = Transfers.concat([raw.transfers for raw in session_frames])
        counts = [len(raw.transfers) for raw in session_frames]
        channels = sorted({raw.channel for raw in session_frames})
        codes: dict[str, int] = {}
        messages = np.concatenate([_message_indices(traffic, codes) for traffic in finished])
        is_from = [
            transfers.source == np.repeat([traffic.family.addresses[side] for traffic in finished], counts)
            for side in SIDES
        ]
        sessions = np.repeat([raw.session for raw in session_frames], counts)
        time_us = transfers.time_us if self._analyzer.stream.has_time else None
        columns = [
            *key_columns(self._capture, sessions, transfers.frame, time_us),
            arrow.numbers(transfers.first_frame, pa.int64()),
            arrow.numbers(transfers.last_frame, pa.int64()),
            arrow.labels(
                np.repeat([channels.index(raw.channel) for raw in session_frames], counts), channels
            ),
            arrow.labels(np.maximum(messages, 0), list(codes), messages != NO_ROUTE),
            arrow.labels(is_from[1], SIDES, is_from[0] | is_from[1]),
            *map(_known, (transfers.source, transfers.destination, transfers.pgn, transfers.size)),
            arrow.byte_strings(transfers.payload, pa.binary(), transfers.is_whole == 1),
            arrow.labels(transfers.fate, [fate.name.lower() for fate in Fate]),
            _remarks(transfers.remarks),
            *map(_known, (transfers.aborted_by, transfers.abort_reason)),
        ]
        return pa.Table.from_arrays(columns, schema=schemas.TRANSFERS)

    def _signals(self, kind: _Kind) -> Piece:
        self._names.add(name := schemas.signals_table_name(kind.group, kind.layout.message.code))
        return name, self._held.pop(kind).table(self._capture, kind, self._analyzer.stream.has_time)

    def _finding(self, finding: Finding, record: FindingRecord, session: int | None = None) -> dict[str, Any]:
        return self._row_keys(session, next(iter(finding.frames), None), finding.time_us) | record.as_json(
            self._is_for_people
        )
