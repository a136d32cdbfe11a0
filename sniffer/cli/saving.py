"""What the screen's keys `r` and `w` do: save one charge as a report, or as a log."""

from itertools import count
from pathlib import Path

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.selection import Selection
from sniffer.capture.source import Capture
from sniffer.cli import places
from sniffer.wording.tally import Tally


def save_charge(kind: str, capture: Capture, options: AnalysisOptions, charge: int) -> Path:
    """Reads the capture again, and returns the new file. None is written over."""
    from sniffer.cli.convert import convert, file_stem
    from sniffer.cli.report import gather, with_all_figures, write_page

    folder, selection = places.output_folder().absolute(), Selection(charge)
    if kind == "log":
        return Path(convert("asc", folder, selection, Analyzer(capture, options), iter).more)
    from sniffer.report.page import render

    result = gather(selection, Analyzer(capture, with_all_figures(options)), iter)
    (sha256, (details,)), stem = result.more, file_stem(capture.source, charge)
    names = (folder / f"{stem}{f'-{number}' * (number > 1)}.html" for number in count(1))
    path = next(name for name in names if not name.exists())
    write_page(path, render([(result.record, sha256)], [(0, details)], Tally(1, charges=result.charges)))
    return path
