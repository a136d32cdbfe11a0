"""Plots for a page. Their words stand in the page, so that they need no Chinese font."""

import base64
import io
from collections.abc import Iterator
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from sniffer.report.details import ChargeDetails
from sniffer.watch.plot_specs import PlotLine, PlotSpec, plot_specs
from sniffer.wording.glossary import term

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
    """One plot of a report: its image, with the title and legend as text."""

    title: str
    legend: list[tuple[str, str, str]]
    """The label, colour and stroke of each line."""
    image: str


def marks(details: ChargeDetails) -> dict[float, str]:
    """Where the worst findings lie, with their numbers in the list. Close ones share a line."""
    found: dict[float, list[str]] = {}
    start, end = details.extent
    for number, finding in enumerate(details.record.findings[:_MOST_MARKS], 1):
        place = next(iter(finding.frames), None) if details.zero_us is None else finding.time_s
        if (
            finding.severity != "info"
            and place is not None
            and not finding.caused_by
            and details.span_s[0] <= place <= details.span_s[1]
        ):
            near = next((other for other in found if abs(other - place) <= (end - start) / 50), place)
            found.setdefault(near, []).append(str(number))
    return {place: ",".join(numbers) for place, numbers in found.items()}


def _image(details: ChargeDetails, subject: PlotSpec, plot_lines: list[PlotLine]) -> str:
    figure = Figure(figsize=(5, 2.2))
    axes = figure.add_axes((0.1, 0.11, 0.88, 0.8))
    for trace in plot_lines:
        for x, y in details.curves[trace.name].lines:
            dot = "." if x[0] == x[-1] else ""
            axes.plot(x, y, color=_COLOURS[trace.role], linestyle=_STROKES[trace.marker], lw=1.2, marker=dot)
    for place, numbers in marks(details).items():
        axes.axvline(place, color=_COLOURS["error"], lw=0.6)
        axes.text(
            place,
            1.02,
            numbers,
            transform=axes.get_xaxis_transform(),
            ha="center",
            color=_COLOURS["error"],
        )
    (start, end), (low, high) = details.extent, axes.get_ylim()
    if start < end:
        axes.set_xlim(start, end + (end - start) / 100)
    lack = max(subject.least_span - (high - low), 0) / 2
    axes.set_ylim(low - lack, high + lack)
    axes.grid(color="#e5e7eb", lw=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def plots(details: ChargeDetails) -> Iterator[Plot]:
    for subject in plot_specs().values():
        if plot_lines := [trace for trace in subject.plot_lines if trace.name in details.curves]:
            legend = [
                (
                    trace.label + f" ({term('assumed')})" * details.curves[trace.name].is_assumed,
                    _COLOURS[trace.role],
                    _STROKES[trace.marker],
                )
                for trace in plot_lines
            ]
            with rc_context(_STYLE):
                image = _image(details, subject, plot_lines)
            yield Plot(subject.title, legend, image)
