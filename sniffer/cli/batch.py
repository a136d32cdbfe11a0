"""Does one job on each of many logs. One that cannot be read is reported, and the rest go on."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.redaction import redacted
from sniffer.capture import archive
from sniffer.capture.files import STDIN
from sniffer.cli import terminal, workers
from sniffer.errors import SnifferError, error_at
from sniffer.language import current_language, say, speaking
from sniffer.logs import Settings
from sniffer.logs.finding import FoundLog
from sniffer.logs.option_use import LogAnalyzer
from sniffer.logs.parts import Edges, join_hints
from sniffer.wording.finding_text import finding_text
from sniffer.wording.records import CaptureRecord
from sniffer.wording.tally import ChargeRow, Tally, charge_rows

# Below these, starting the processes takes longer than the work.
_FEWEST_LOGS, _FEWEST_BYTES = 32, 20_000_000
_MOST_AHEAD, _TICK_S = 1024, 0.2


@dataclass
class Result:
    """The result of a job on one capture, or the error of a log that cannot be opened."""

    source: str
    error: str | None = None
    record: CaptureRecord | None = None
    remarks: list[str] = field(default_factory=list)
    charges: list[ChargeRow] = field(default_factory=list)
    is_skipped: bool = False
    edges: Edges | None = None
    more: Any = None
    """Anything else that the command needs from the job."""


Watch = Callable[[Iterable[Any]], Iterator[Any]]
"""Passes a run's steps through, and may show how far it is."""


@dataclass(frozen=True)
class Job:
    """The work that a command does on each log, with its options. It can be sent to a worker process."""

    work: Callable[[Analyzer, Watch], Result]
    settings: Settings
    options: AnalysisOptions
    redacts: bool = False
    judges: bool = True
    language: str = field(default_factory=current_language)

    def on(self, log: FoundLog, label: str | None = None) -> Iterator[Result]:
        """Runs the job on each capture of a log. If a label is given, it shows a progress bar."""
        path = log.path
        try:
            captures = log.open(self.settings)
        except SnifferError as error:
            yield Result(str(path), str(error))
            return
        for capture in captures:
            try:
                analyzer = LogAnalyzer(
                    redacted(capture, self.options) if self.redacts else capture, self.options, self.judges
                )
                result = self.work(analyzer, iter if label is None else partial(_shown, analyzer, label))
                result.edges = Edges.of(analyzer, analyzer.stream.last_time_us)
                yield result
            except SnifferError as error:
                yield Result(str(path), str(error))


def count_charges(analyzer: Analyzer, watch: Watch) -> Result:
    """Reads a capture through, and keeps a row for each of its charges."""
    deque(watch(analyzer.read()), 0)
    return Result(analyzer.capture.source, charges=charge_rows(analyzer))


def reading_remarks(analyzer: Analyzer) -> list[str]:
    return [
        *(say(f"read as {layout}", f"读取方式：{layout}") for layout in analyzer.notes.layouts),
        *map(finding_text, analyzer.reading_findings()),
    ]


def _shown(analyzer: Analyzer, label: str, steps: Iterable[Any]) -> Iterator[Any]:
    return terminal.with_progress(steps, label + analyzer.capture.source, lambda: analyzer.notes.progress)


@lru_cache(1)
def _unpacked(packed: bytes) -> Job:
    """Unpacks a job once for all logs, so that a worker compiles the user's DBC only once."""
    job: Job = pickle.loads(packed)
    return job


def _in_worker(packed: bytes, log: FoundLog) -> list[Result]:
    job = _unpacked(packed)
    with speaking(job.language):
        return list(job.on(log))


def _ticks(future: Future[list[Result]]) -> Iterator[None]:
    while wait([future], _TICK_S).not_done:
        yield


def _spread(job: Job, logs: list[FoundLog], executor: Executor) -> Iterator[Result]:
    packed = pickle.dumps(job)

    def submit(log: FoundLog) -> Future[list[Result]]:
        try:
            return executor.submit(_in_worker, packed, log)
        except BrokenExecutor as broken:
            known: Future[list[Result]] = Future()
            known.set_exception(broken)
            return known

    futures = map(submit, logs)
    ahead = deque(islice(futures, _MOST_AHEAD))
    for number, (path, *_) in enumerate(logs):
        future, share = ahead.popleft(), number / len(logs)
        ahead.extend(islice(futures, 1))
        if not future.done():
            label = f"{number + 1}/{len(logs)} {path}"
            deque(terminal.with_progress(_ticks(future), label, partial(float, share)), 0)
        try:
            yield from future.result()
        except Exception as error:
            # A worker may be killed for want of memory, or lack sniffer; each backend has its own errors.
            yield Result(
                str(path),
                say(
                    f"{path}: its worker failed: {type(error).__name__}: {error}",
                    f"{path}：处理它的进程失败：{type(error).__name__}: {error}",
                ),
            )


def _is_worth_processes(paths: list[Path]) -> bool:
    size = 0
    for path in paths[:_FEWEST_LOGS]:
        with suppress(OSError, SnifferError):
            size += archive.sizes(path)[0]
    return len(paths) >= _FEWEST_LOGS or size >= _FEWEST_BYTES


def _absolute(log: FoundLog) -> FoundLog:
    return log._replace(path=log.path.absolute(), later_parts=tuple(map(Path.absolute, log.later_parts)))


def results(
    job: Job, logs: list[FoundLog], jobs: int | None, scheduler: str | None
) -> Generator[Result, None, None]:
    """Runs a job on all logs, and yields the results in the order of the logs."""
    paths = [path for log in logs for path in (log.path, *log.later_parts)]
    # Such as stdin, or the pipe of a shell's <(...).
    is_local = any(str(path) == STDIN or path.parts[:2] == ("/", "dev") for path in paths)
    count = min(jobs or (workers.cores() if _is_worth_processes(paths) else 1), len(logs))
    if scheduler and is_local:
        raise error_at(
            "--scheduler",
            "a cluster cannot read stdin or a pipe; name a file",
            "集群无法读取标准输入或管道；请指定文件",
        )
    if scheduler:
        with workers.cluster(scheduler) as executor:
            yield from _spread(job, list(map(_absolute, logs)), executor)
    elif count > 1 and not is_local:
        with workers.processes(count) as executor:
            yield from _spread(job, logs, executor)
    else:
        for number, log in enumerate(logs, 1):
            label = f"{number}/{len(logs)} " * (len(logs) > 1)
            yield from job.on(log, label)


def reported(each: Iterable[Result], tally: Tally) -> Iterator[Result]:
    """Passes the results on, counts them, and shows their remarks and errors."""
    edges = []
    for result in each:
        edges += [result.edges] if result.edges else []
        for text in result.remarks:
            terminal.remark(f"{result.source}: {text}")
        if result.error:
            terminal.complain(result.error)
            tally.failed += 1
        elif result.is_skipped:
            tally.skipped += 1
        else:
            tally.read += 1
        tally.charges += result.charges
        yield result
    for hint in join_hints(edges):
        terminal.remark(str(hint))
