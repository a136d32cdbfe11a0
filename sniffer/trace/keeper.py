"""Adds the tables of each charge to a running recording, removes what is not to be kept, and closes it.

Every step replaces or deletes one whole file, in an order that leaves a readable trace after a crash.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pyarrow as pa
from filelock import FileLock, Timeout

from sniffer import arrow
from sniffer.analysis.analyzer import Analyzer, Judged, Progress
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.channel import NO_SESSION
from sniffer.analysis.verdict.result import Outcome, Partial, SessionResult
from sniffer.arrow import whole_numbers
from sniffer.capture.source import Flaw
from sniffer.trace import schemas
from sniffer.trace.disk_limit import DiskLimit
from sniffer.trace.files import DamagedFileError, files_of, part_name, parts_of, read_table, table_file
from sniffer.trace.merging import PartMerger, redo_frame
from sniffer.trace.reader import stored_capture, stored_row
from sniffer.trace.recording import Retention
from sniffer.trace.tables import Piece, Tables, Totals, capture_id, captures_table
from sniffer.trace.writer import remove, replace_file, write_capture

_SESSIONS_PER_FILE = 256
_MOST_UNMERGED_FRAMES, _MOST_UNMERGED_PARTS = 200_000, 60
# More than a frame, a part and the tables of a short charge ever take.
_FRAME_BYTES, _PART_BYTES, _CHARGE_BYTES = 40, 8000, 400_000
_FIXED = {"transfers": schemas.TRANSFERS, "sessions": schemas.SESSIONS, "frames": schemas.FRAMES}


@contextmanager
def keeping(folder: Path, capture: str) -> Iterator[bool]:
    """Locks a recording for one keeper, and tells whether that worked. A process that dies frees it."""
    lock = FileLock(path := folder / f".{capture}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except (Timeout, OSError, NotImplementedError):
        yield False
        return
    try:
        yield True
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()


class Keeper:
    """Keeps the tables of one recording up to date with its analysis.

    `take` only notes what is to be written, and `write` does it. After an error, `write` can be called again.
    """

    def __init__(
        self, folder: Path, analyzer: Analyzer, retention: Retention, is_resumed: bool = False
    ) -> None:
        self._folder, self._analyzer, self._retention = folder, analyzer, retention
        self._sha256 = analyzer.capture.sha256()
        self._name = capture_id(self._sha256)
        self._parts = PartMerger(folder, self._name)
        self._parts.unwanted |= {NO_SESSION} if retention.keeps_only_failed else set()
        self._steps: deque[Callable[[], None]] = deque([self._parts.resume] if is_resumed else [])
        self.limit = None
        if retention.max_disk_bytes and not is_resumed:
            self.limit = DiskLimit(folder, analyzer.capture.source, self._name, retention.max_disk_bytes)
        self._outside: list[Traffic] = []
        self._proofs: dict[int, int] = {}
        """A charge's first frame, if it proves the failure of the charge before, with that one's first."""
        self._sealed_frame = self._seals = self._wanted_frame = self._new_bytes = 0
        self._open_since = 1

    def take(self, progress: Progress | None, settled: Iterable[Judged], sealed_frame: int) -> None:
        """Takes one step of the analysis, and the open charges that seem to be over."""
        if progress:
            step = progress.step
            self._parts.label(step.frames.number, step.sessions)
            self._new_bytes += _FRAME_BYTES * len(step.frames)
            of_charges = [traffic for traffic in progress.traffic if traffic.raw.session]
            for traffic, result in zip(of_charges, progress.results, strict=True):
                self._take_charge(traffic, result, is_over=True, is_last=step.is_last)
            if not self._retention.keeps_only_failed:
                self._outside += (t for t in progress.traffic if not t.raw.session and _has_decoded(t))
            self._open_since = step.settled_before
        for traffic, result in settled:
            self._take_charge(traffic, result, is_over=False, is_last=False)
        if sealed_frame > self._sealed_frame:
            self._sealed_frame, self._seals = sealed_frame, self._seals + 1
            self._new_bytes += _PART_BYTES

    def write(self) -> None:
        while self._steps:
            self._steps[0]()
            self._steps.popleft()
            self._enforce_limit()
        ready, merged = min(self._sealed_frame, self._parts.labelled_frame), self._parts.merged_frame
        is_awaited = merged < self._wanted_frame <= ready
        if is_awaited or ready - merged >= _MOST_UNMERGED_FRAMES or self._seals >= _MOST_UNMERGED_PARTS:
            self._merge()
        self._enforce_limit()

    def close(self) -> None:
        """Writes what is left, once the analysis has finished and the last frame is saved."""
        stream, notes = self._analyzer.stream, self._analyzer.notes
        self._sealed_frame = self._parts.labelled_frame
        self.write()
        self._merge()
        findings, _ = Tables(self._analyzer, self._sha256).verdict_rows([], self._analyzer.findings)
        self._put_rows(findings, NO_SESSION)
        self._new_bytes += self._retention.max_disk_bytes or 0
        self._enforce_limit()
        for table in (table for table in _FIXED if not parts_of(self._folder, table, self._name)):
            replace_file(table_file(self._folder, table, self._name), arrow.from_records([], _FIXED[table]))
        excerpt = notes.excerpt
        last_frame = max([stream.last_frame, *(r.last_frame for r in (excerpt.removals if excerpt else ()))])
        sessions = sum(
            len(read_table(path, columns=["session"]))
            for path in parts_of(self._folder, "sessions", self._name)
        )
        totals = Totals(stream.has_time, max(last_frame, self._parts.merged_frame), sessions)
        signals = {p.parent for p in files_of(self._folder, self._name) if p.parents[1] != self._folder}
        row = captures_table(
            self._analyzer.capture,
            self._sha256,
            notes,
            stream.first_time_us,
            totals,
            tables=sorted(path.relative_to(self._folder).as_posix() for path in signals),
            recorder=asdict(self._retention),
        )
        replace_file(table_file(self._folder, "captures", self._name), row)

    def _take_charge(self, traffic: Traffic, result: SessionResult, is_over: bool, is_last: bool) -> None:
        numbers = traffic.raw.frames.number
        first, last = int(numbers[0]), int(numbers[-1])
        excerpt = self._analyzer.notes.excerpt
        if excerpt and any(s.session == result.session and s.first_frame < first for s in excerpt.sessions):
            # Only its end was read again, and its row is that of the whole charge.
            return
        is_proof = bool(self._proofs.pop(first, None)) if is_over else first in self._proofs
        if result.cause and is_over:
            self._proofs |= {frame: first for frame in result.cause.frames if frame > last}
        may_yet_fail = is_last and result.partial in (Partial.END, Partial.BOTH)
        is_kept = (
            not self._retention.keeps_only_failed
            or result.outcome is Outcome.FAILED
            or is_proof
            or may_yet_fail
        )
        if is_kept:
            self._steps.append(partial(self._put_decoded, [traffic]))
        self._steps.append(partial(self._put_verdict, result))
        if is_over and not is_kept:
            self._steps.append(partial(self._remove_charge, result.session, first, last))
        self._wanted_frame = max(self._wanted_frame, last)

    def _put_decoded(self, traffics: list[Traffic]) -> None:
        first = min(_first_frame(traffic) for traffic in traffics)
        if self.limit and first <= self.limit.removed_frame:
            return
        self._new_bytes += _CHARGE_BYTES + _FRAME_BYTES * sum(len(traffic.raw.frames) for traffic in traffics)
        # It is empty for a charge of which no frame can be decoded.
        with suppress(StopIteration):
            write_capture(
                self._folder,
                part_name(self._name, first),
                Tables(self._analyzer, self._sha256).decoded_rows(traffics),
            )

    def _put_verdict(self, result: SessionResult) -> None:
        self._new_bytes += _PART_BYTES
        for piece in Tables(self._analyzer, self._sha256).verdict_rows([result]):
            self._put_rows(piece, result.session)

    def _put_rows(self, piece: Piece, session: int) -> None:
        """Puts the rows of one charge in place of those that it had. Many charges share a file."""
        table, rows = piece
        path = table_file(self._folder, table, part_name(self._name, session // _SESSIONS_PER_FILE))
        if path.exists():
            try:
                stored = read_table(path, rows.schema)
            except DamagedFileError:
                # It is set aside, where no reader looks, since some of its rows may yet be rescued.
                path.replace(path.with_name(f"_damaged-{session}-{path.name}"))
            else:
                others = stored.filter(arrow.numbers(whole_numbers(stored, "session") != session, pa.bool_()))
                rows = pa.concat_tables([others.cast(rows.schema), rows])
                order = whole_numbers(rows, "session").argsort(kind="stable")
                rows = rows.take(arrow.numbers(order, pa.int64()))
        replace_file(path, rows)

    def _remove_charge(self, session: int, first_frame: int, last_frame: int) -> None:
        self._parts.remove_session(session, first_frame, last_frame)
        # It has decoded tables if it had seemed to fail, and then recovered.
        stem = part_name(self._name, first_frame)
        remove(
            path
            for tables in ("transfers", "signals/*/*")
            for path in self._folder.glob(f"{tables}/{stem}.parquet")
        )

    def _merge(self) -> None:
        if self._outside:
            self._put_decoded(self._outside)
            self._outside = []
        redo_from = min([self._open_since, *self._proofs.values()])
        self._parts.merge(self._sealed_frame, self._analyzer.stream.has_time, redo_from)
        self._seals = 0

    def _enforce_limit(self) -> None:
        if self.limit:
            self.limit.enforce(self._new_bytes, self._parts.merged_frame)
            if self.limit.is_exceeded and self._seals:
                self._merge()
                self.limit.enforce(float("inf"), self._parts.merged_frame)
            self._new_bytes = 0


def _first_frame(traffic: Traffic) -> int:
    raw = traffic.raw
    return int(raw.frames.number[0] if len(raw.frames) else raw.transfers.first_frame[0])


def _has_decoded(traffic: Traffic) -> bool:
    return bool(len(traffic.raw.transfers) or traffic.messages or traffic.vendor_messages)


def finish_recording(
    folder: Path,
    name: str,
    options: AnalysisOptions,
    was_killed: bool,
    goes_on: Callable[[], bool] = lambda: True,
) -> None:
    """Closes a recording whose keeper has died. Only the charges that were open are analysed again."""
    if not (stored := stored_row(folder, name)) or not stored.is_recording:
        return
    marks = map(redo_frame, reversed(parts_of(folder, "frames", name)))
    analyzer = Analyzer(stored_capture(folder, stored, (), next(filter(None, marks), 1)), options)
    analyzer.keeps_results = False
    keeper = Keeper(folder, analyzer, Retention(**stored.notes["recorder"]), is_resumed=True)
    for progress in analyzer.read():
        if not goes_on():
            return
        keeper.take(progress, (), analyzer.stream.last_frame)
        keeper.write()
    if not was_killed:
        del analyzer.notes.flaws[Flaw.UNFINISHED]
    keeper.close()
