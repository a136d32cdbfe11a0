"""`sniffer export`."""

from pathlib import Path

from sniffer.analysis.run import Run
from sniffer.capture.source import Capture
from sniffer.cli import terminal
from sniffer.cli.inputs import for_each_capture, remark_on_reading
from sniffer.errors import naming_os_errors
from sniffer.logs import Settings
from sniffer.trace.reader import require_trace_folder
from sniffer.trace.tables import Tables, capture_id
from sniffer.trace.writer import table_file, write_capture
from sniffer.wording.plain import plural


def export(logs: tuple[Path, ...], folder: Path, settings: Settings) -> int:
    require_trace_folder(folder)

    def export_one(capture: Capture) -> None:
        sha256 = capture.sha256()
        name = capture_id(sha256)
        with naming_os_errors(folder, "read the trace"):
            if table_file(folder, "captures", name).exists():
                terminal.remark(f"{capture.source}: already in {folder} as capture {name}; left as it is")
                return
        run = Run(capture)
        write_capture(
            folder,
            name,
            terminal.with_progress(Tables(run, sha256).pieces(), capture.source, lambda: run.notes.progress),
        )
        remark_on_reading(run)
        frames, charges = plural(run.stream.frame_count, "frame"), plural(run.stream.session_count, "charge")
        terminal.remark(f"{capture.source}: wrote {frames} and {charges} to {folder} as capture {name}")

    return 0 if for_each_capture(logs, settings, export_one) else terminal.EXIT_FAILED
