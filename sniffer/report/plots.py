"""Plots for a page. Their words stand in the page, so that they need no Chinese font."""

import base64
import io
from collections.abc import Iterator
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from sniffer.report.dossier import Dossier
from sniffer.watch.subjects import Subject, Trace, subjects
from sniffer.wording.terms import term

_COLOURS = {"bms": "#b45309", "charger": "#1d4ed8", "good": "#047857", "error": "#b91c1c"}
_STROKES = {None: "solid", "=": "dashed", "x": "dotted"}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sniffer",
    "font.size": 8,
    "axes.formatter.useoffset": False,
}
_MOST_MARKS = 9


class Plot(NamedTuple):
    title: str
    legend: list[tuple[str, str, str]]
    """Label, colour and stroke."""
    image: str


def marks(dossier: Dossier) -> dict[float, str]:
    """Where the worst findings lie, with their numbers in the list. Close ones share a line."""
    found: dict[float, list[str]] = {}
    start, end = dossier.extent
    for number, finding in enumerate(dossier.record["findings"][:_MOST_MARKS], 1):
        place = next(iter(finding["frames"]), None) if dossier.zero_us is None else finding["time_s"]
        if finding["severity"] != "info" and place is not None and not finding["caused_by"]:
            near = next((other for other in found if abs(other - place) <= (end - start) / 50), place)
            found.setdefault(near, []).append(str(number))
    return {place: ",".join(numbers) for place, numbers in found.items()}


def _image(dossier: Dossier, subject: Subject, traces: list[Trace]) -> str:
    figure = Figure(figsize=(5, 2.2))
    axes = figure.add_axes((0.1, 0.11, 0.88, 0.8))
    for trace in traces:
        for x, y in dossier.curves[trace.name].lines:
            dot = "." if x[0] == x[-1] else ""
            axes.plot(x, y, color=_COLOURS[trace.role], linestyle=_STROKES[trace.marker], lw=1.2, marker=dot)
    for place, numbers in marks(dossier).items():
        axes.axvline(place, color=_COLOURS["error"], lw=0.6)
        axes.text(
            place,
            1.02,
            numbers,
            transform=axes.get_xaxis_transform(),
            ha="center",
            color=_COLOURS["error"],
        )
    (start, end), (low, high) = dossier.extent, axes.get_ylim()
    if start < end:
        axes.set_xlim(start, end + (end - start) / 100)
    lack = max(subject.least_span - (high - low), 0) / 2
    axes.set_ylim(low - lack, high + lack)
    axes.grid(color="#e5e7eb", lw=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def plots(dossier: Dossier) -> Iterator[Plot]:
    for subject in subjects().values():
        if traces := [trace for trace in subject.traces if trace.name in dossier.curves]:
            legend = [
                (
                    trace.label + f" ({term('assumed')})" * dossier.curves[trace.name].is_assumed,
                    _COLOURS[trace.role],
                    _STROKES[trace.marker],
                )
                for trace in traces
            ]
            with rc_context(_STYLE):
                image = _image(dossier, subject, traces)
            yield Plot(subject.title, legend, image)
