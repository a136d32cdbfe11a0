"""`sniffer export`."""

from functools import cache, partial
from pathlib import Path

from sniffer.analysis.criteria import Criteria
from sniffer.analysis.run import Run
from sniffer.capture.source import Capture
from sniffer.cli import terminal
from sniffer.cli.inputs import for_each_capture, remark_on_reading
from sniffer.errors import naming_os_errors
from sniffer.language import say
from sniffer.logs import Settings
from sniffer.trace.migration import migrate
from sniffer.trace.reader import require_trace_folder
from sniffer.trace.tables import Tables, capture_id
from sniffer.trace.writer import table_file, write_capture
from sniffer.wording.plain import counted


def export(logs: tuple[Path, ...], folder: Path, settings: Settings, criteria: Criteria) -> int:
    require_trace_folder(folder)
    migrate_once = cache(partial(migrate, folder))

    def export_one(capture: Capture) -> None:
        sha256 = capture.sha256()
        name = capture_id(sha256)
        with naming_os_errors(folder, "read the trace"):
            if table_file(folder, "captures", name).exists():
                terminal.remark(
                    f"{capture.source}: "
                    + say(
                        f"already in {folder} as capture {name}; left as it is",
                        f"已在 {folder} 中（{name}），未作改动",
                    )
                )
                return
        migrate_once()
        run = Run(capture, criteria)
        write_capture(
            folder,
            name,
            terminal.with_progress(Tables(run, sha256).pieces(), capture.source, lambda: run.notes.progress),
        )
        remark_on_reading(run)
        frames = counted(run.stream.frame_count, "frame", "帧")
        charges = counted(run.stream.session_count, "charge", "次充电")
        done = say(
            f"wrote {frames} and {charges} to {folder} as capture {name}",
            f"已将 {frames}、{charges}写入 {folder}（{name}）",
        )
        terminal.remark(f"{capture.source}: {done}")

    return 0 if for_each_capture(logs, settings, export_one) else terminal.EXIT_FAILED
