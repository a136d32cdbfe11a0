"""`sniffer export --format`: a file or a folder for each log."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.redaction import MARK
from sniffer.analysis.selection import Selection
from sniffer.capture.frames import Frames
from sniffer.capture.source import Clock
from sniffer.capture.wallclock import parse_timezone
from sniffer.cli.batch import Result, Watch, reading_remarks
from sniffer.errors import WRITING, naming_os_errors
from sniffer.language import say
from sniffer.trace.writer import patiently, scratch_folder
from sniffer.wording.tally import charge_rows

_STEM_LENGTH, _HASH_DIGITS, _UNFINISHED = 60, 8, "-unfinished"


def file_stem(source: str, charge: int | None) -> str:
    """Returns the start of the name of a file that is made from a log, or from one of its charges."""
    stem = re.split(r"[/\\]", source.removesuffix(MARK))[-1].rsplit(".", 1)[0]
    return (re.sub(r"[^\w-]+", "_", stem)[:_STEM_LENGTH].strip("_-") or "log") + f"-charge{charge}" * bool(
        charge
    )


def _batches(analyzer: Analyzer, watch: Watch, selection: Selection) -> Iterator[tuple[Frames, bool]]:
    is_empty = True
    for step in (progress.step for progress in watch(analyzer.read())):
        if len(frames := step.frames.take(selection.rows(analyzer, step.sessions, step.frames.time_us))):
            is_empty = False
            yield frames, analyzer.notes.clock is not Clock.RELATIVE
    if selection and is_empty:
        raise selection.nothing_selected(analyzer)


def convert(kind: str, folder: Path, selection: Selection, analyzer: Analyzer, watch: Watch) -> Result:
    """Writes one capture, and gives the path as the result's `more`."""
    source, sha256 = analyzer.capture.source, selection.identity(analyzer.capture.sha256())
    # The hash keeps logs of one name apart, and tells that one was exported before, under any name.
    mark, suffix = (
        f"-{sha256[:_HASH_DIGITS]}" + "-redacted" * source.endswith(MARK),
        f".{kind}" * (kind != "csv"),
    )
    target = folder / (
        file_stem(source, selection.charge) + mark + _UNFINISHED * analyzer.capture.is_unfinished + suffix
    )
    zone, remarks = parse_timezone(analyzer.capture.timezone), []
    with naming_os_errors(target, WRITING):
        if earlier := next(folder.glob(f"*{mark}{suffix}"), None):
            known = say(f"{earlier} exists; left as it is", f"{earlier} 已存在，未作改动")
            return Result(source, remarks=[known], is_skipped=True, more=earlier)
        with scratch_folder(folder) as scratch:
            draft = scratch / target.name
            if kind in ("asc", "blf"):
                from sniffer.convert.vector import VectorLog

                log = VectorLog(kind, zone)
                log.write(draft, _batches(analyzer, watch, selection))
                if count := log.early_frames:
                    remarks.append(
                        say(
                            f"{count:,} frames were stamped before the first, and got its time",
                            f"{count:,} 帧的时间早于第一帧，已改为第一帧的时间",
                        )
                    )
            else:
                from sniffer.convert import sheets

                # Programs read CSV files, so their headers and keys are the same in every language.
                is_for_people = kind == "xlsx"
                pieces = watch(sheets.pieces(analyzer, sha256, selection, is_for_people))
                write = sheets.write_xlsx if is_for_people else sheets.write_csv
                write(draft, sheets.sheets(pieces, analyzer, zone, is_for_people))
            for outdated in folder.glob(f"*{mark}{_UNFINISHED}{suffix}"):
                patiently(partial(outdated.replace, scratch / f"outdated-{outdated.name}"))
            patiently(partial(draft.replace, target))
    if analyzer.capture.is_unfinished:
        remarks.append(
            say(
                "the recording is unfinished; export it again to bring this copy up to date",
                "录制尚未结束；再次导出即可更新此副本",
            )
        )
    done = say(f"wrote {target}", f"已写入 {target}")
    every = [*reading_remarks(analyzer), *remarks, done]
    return Result(
        source, remarks=every, charges=charge_rows(analyzer, partial(selection.has, analyzer)), more=target
    )
