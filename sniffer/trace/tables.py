"""The results of a run as Arrow tables, piece by piece."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.findings import Finding
from sniffer.analysis.routing import NO_ROUTE
from sniffer.analysis.run import Run
from sniffer.analysis.stream import Step
from sniffer.analysis.traffic import Messages, Traffic
from sniffer.analysis.verdict import Charge
from sniffer.arrays import Ints
from sniffer.protocols.messages import SIDES
from sniffer.trace import schemas
from sniffer.transport.transfers import Fate, Remark
from sniffer.version import __version__
from sniffer.wording.records import Record, finding_record, session_record

Piece = tuple[str, pa.Table]
_ID_DIGITS = 16


def capture_id(sha256: str) -> str:
    return sha256[:_ID_DIGITS]


def _known(values: Ints) -> pa.Array:
    return arrow.numbers(values, pa.int32(), values >= 0)


def _remarks(remarks: Ints) -> pa.Array:
    seen = np.flatnonzero(np.bincount(remarks))
    names = [" ".join(str(remark.name).lower() for remark in Remark(value)) for value in seen.tolist()]
    return arrow.labels(seen.searchsorted(remarks), names)


class Tables:
    def __init__(self, run: Run, sha256: str) -> None:
        self._run = run
        self._sha256 = sha256
        self._capture = capture_id(sha256)

    def pieces(self) -> Iterator[Piece]:
        """Runs the capture through. Every fixed table comes at least once, and `captures` last."""
        yield "transfers", arrow.from_records([], schemas.TRANSFERS)
        for progress in self._run.check():
            if len(progress.step.frames):
                yield "frames", self._frames(progress.step)
            for traffic in progress.traffic:
                if len(traffic.stretch.transfers):
                    yield "transfers", self._transfers(traffic)
                for found in traffic.messages:
                    yield (
                        schemas.signals_table_name(traffic.family, found.message.code),
                        self._signals(traffic, found),
                    )
        charges = self._run.charges
        findings = [self._finding(finding, None) for finding in self._run.findings]
        findings += [self._finding(finding, charge) for charge in charges for finding in charge.findings]
        yield "sessions", arrow.from_records([self._session(charge) for charge in charges], schemas.SESSIONS)
        yield "findings", arrow.from_records(findings, schemas.FINDINGS)
        yield "captures", arrow.from_records([self._capture_row()], schemas.CAPTURES)

    def _keys(self, sessions: Ints | int, frame: Ints, time_us: Ints) -> list[pa.Array]:
        session = np.broadcast_to(sessions, len(frame))
        has_time = self._run.stream.has_time
        return [
            arrow.constant(self._capture, len(frame)),
            arrow.numbers(session, pa.int32(), session > 0),
            arrow.numbers(frame, pa.int64()),
            arrow.numbers(time_us, arrow.TIMESTAMP) if has_time else pa.nulls(len(frame), arrow.TIMESTAMP),
        ]

    def _row_keys(self, session: int | None, frame: int | None, time_us: int | None) -> Record:
        timestamp = time_us if self._run.stream.has_time else None
        return {"capture": self._capture, "session": session, "frame": frame, "timestamp": timestamp}

    def _frames(self, step: Step) -> pa.Table:
        frames = step.frames
        columns = [
            *self._keys(step.sessions, frames.number, frames.time_us),
            arrow.labels(frames.channel, frames.channel_names),
            arrow.numbers(frames.can_id, pa.int32()),
            arrow.numbers(frames.length, pa.int8()),
            arrow.byte_strings(frames.payloads(), pa.binary()),
            *(arrow.numbers(frames.flags & flag != 0, pa.bool_()) for flag in schemas.FLAG_COLUMNS.values()),
        ]
        return pa.Table.from_arrays(columns, schema=schemas.FRAMES)

    def _transfers(self, traffic: Traffic) -> pa.Table:
        stretch, routes = traffic.stretch, traffic.transfer_routes
        transfers = stretch.transfers
        codes = [message.code for message in traffic.family.latest.messages]
        code_of_route = np.array([codes.index(message.code) for message, _ in traffic.family.routes])
        is_from = [transfers.source == traffic.family.addresses[side] for side in SIDES]
        columns = [
            *self._keys(stretch.session, transfers.frame, transfers.time_us),
            arrow.numbers(transfers.first_frame, pa.int64()),
            arrow.numbers(transfers.last_frame, pa.int64()),
            arrow.constant(stretch.channel, len(transfers)),
            arrow.labels(code_of_route[routes], codes, routes != NO_ROUTE),
            arrow.labels(is_from[1], SIDES, is_from[0] | is_from[1]),
            *map(_known, (transfers.source, transfers.destination, transfers.pgn, transfers.size)),
            arrow.byte_strings(transfers.payload, pa.binary(), transfers.is_whole == 1),
            arrow.labels(transfers.fate, [fate.name.lower() for fate in Fate]),
            _remarks(transfers.remarks),
            *map(_known, (transfers.aborted_by, transfers.abort_reason)),
        ]
        return pa.Table.from_arrays(columns, schema=schemas.TRANSFERS)

    def _signals(self, traffic: Traffic, found: Messages) -> pa.Table:
        schema = schemas.signals_schema(traffic.family, found.message.code)
        rows = len(found.decoded)
        columns = self._keys(traffic.stretch.session, found.arrivals.frame, found.arrivals.time_us)
        signals = found.decoded.columns() | {"sender": arrow.constant(found.sender, rows)}
        columns += [
            signals[field.name] if field.name in signals else pa.nulls(rows, field.type)
            for field in list(schema)[len(columns) :]
        ]
        return pa.Table.from_arrays(columns, schema=schema)

    def _session(self, charge: Charge) -> Record:
        keys = self._row_keys(charge.session, charge.first_frame, charge.start_us)
        return keys | session_record(charge, self._run.stream)

    def _finding(self, finding: Finding, charge: Charge | None) -> Record:
        session, protocol = (charge.session, charge.protocol) if charge else (None, None)
        keys = self._row_keys(session, next(iter(finding.frames), None), finding.time_us)
        return keys | finding_record(finding, self._run.stream, protocol)

    def _capture_row(self) -> Record:
        capture, notes, stream = self._run.capture, self._run.notes, self._run.stream
        return {
            "capture": self._capture,
            "source": capture.source,
            "format": capture.format,
            "sha256": self._sha256,
            "clock": notes.clock,
            "timezone": capture.timezone,
            "chosen_protocol": capture.protocol,
            "timestamp": stream.first_time_us,
            "has_time": stream.has_time,
            "frames": stream.frame_count,
            "sessions": stream.session_count,
            "skipped_lines": notes.skipped_lines,
            "flaws": [{"flaw": flaw, **asdict(found)} for flaw, found in sorted(notes.flaws.items())],
            "sniffer_version": __version__,
        }
