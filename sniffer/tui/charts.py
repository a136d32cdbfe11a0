"""Plots of a charge. Their lines differ in shape as well as in colour."""

from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np
from textual.message import Message
from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

from sniffer.arrays import SECOND_US, Floats
from sniffer.language import say
from sniffer.tui.lines import Line, Span, style_of
from sniffer.tui.panel import set_titles
from sniffer.watch.message_store import MessageStore
from sniffer.watch.plot_specs import PlotLine, PlotSpec
from sniffer.watch.signal_values import curve_of, latest, outline
from sniffer.watch.view_model import Entry
from sniffer.wording.glossary import term

Window = tuple[float, float]
# Lines with equal values take turns: of so many columns, each marker has one, and the plain line the rest.
_TURN, _COLUMN_OF = 5, {"=": 0, "x": 2}
_X_TICK_CELLS, _Y_TICK_CELLS = 10, 2
_RECENT_ROWS = 20


def _axis(entry: Entry, frame: np.ndarray, time_us: np.ndarray) -> Floats:
    """Returns the x values: seconds that never run backwards, or frame numbers if the log has no time."""
    if entry.source.zero_us is None:
        return frame.astype(float)
    seconds: Floats = np.maximum.accumulate((time_us - entry.source.zero_us) / SECOND_US)
    return seconds


def extent(entry: Entry) -> Window:
    assert entry.store
    frames = entry.store.frames
    low, high = _axis(
        entry, frames["number"][[0, -1]], np.array([frames["time_us"][0], frames["time_us"].max()])
    )
    return float(low), float(max(high, low + 1))


def value_at(entry: Entry, line: PlotLine, cursor: float) -> float | None:
    """Returns the latest value of a line at the cursor; None if its message had not come, or had ceased."""
    if not entry.store or not (found := curve_of(entry.store, line)):
        return None
    x = _axis(entry, found.frame, found.time_us)
    row = int(x.searchsorted(cursor + 1e-7, "right")) - 1
    interval = np.diff(x[max(row - _RECENT_ROWS, 0) : row + 1]).max(initial=0) or np.inf
    has_ceased = entry.source.zero_us is not None and cursor - x[row] > min(
        found.pause_us / SECOND_US, 3 * interval
    )
    return None if row < 0 or has_ceased or np.isnan(found.values[row]) else float(found.values[row])


class _Ticks(NumericAxisFormatter):
    """Places only as many ticks on an axis as there is room for."""

    room = 2

    def get_ticks(self, min_: float, max_: float, max_ticks: int = 8) -> list[float]:
        least = (max_ - min_) / max(self.room, 2)
        power = 10 ** floor(log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        self._decimals = max(-floor(log10(step) + 1e-9), 0)
        return [step * n for n in range(ceil(min_ / step), floor(max_ / step) + 1)]

    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [f"{tick:.{self._decimals}f}" for tick in ticks]


class Chart(PlotWidget, can_focus=False, inherit_bindings=False):
    """A widget that draws one plot of a charge."""

    class Placed(Message):
        """The chart has come into sight or has a new size, and can be drawn."""

    def __init__(self, subject: PlotSpec, id: str) -> None:
        super().__init__(id=id, allow_pan_and_zoom=False)
        self.subject = subject
        self._across, self._up = _Ticks(), _Ticks()
        self._drawn: tuple[object, ...] = ()

    def on_mount(self) -> None:
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, 6
        self.set_x_formatter(self._across)
        self.set_y_formatter(self._up)

    def on_show(self) -> None:
        self.post_message(self.Placed())

    def on_resize(self) -> None:
        self.post_message(self.Placed())

    def draw(
        self, entry: Entry | None, dots: HiResMode, window: Window | None = None, cursor: float | None = None
    ) -> None:
        """Draws the plot. That is slow, so a growing charge is redrawn only when the growth would show."""
        store, columns = entry.store if entry else None, self.size.width - self.margin_left - 2
        if columns < 2 or self.size.height < 4:
            return
        errors = [f.time_s for f in entry.findings if f.severity == "error" and f.time_s] if entry else []
        count = len(store.frames) if store else 0
        growth = int(np.log1p(count) * columns) if entry and entry.is_moving and not window else count
        state = (
            store,
            self.subject,
            cursor,
            growth,
            self.size,
            dots,
            window,
            errors,
            self.app.theme,
            store and (store.editions, store.currents),
        )
        if state == self._drawn:
            return
        self._drawn = state
        self.clear()
        self._across.room, self._up.room = columns // _X_TICK_CELLS, (self.size.height - 2) // _Y_TICK_CELLS
        if not entry or not store:
            self._frame_values([], "")
        elif self.subject.plot_lines:
            self._draw_traces(entry, store, dots, window or extent(entry), columns, errors)
            if cursor is not None:
                self.add_v_line(cursor, str(style_of(self.app, "warning bold")))
        else:
            self._draw_cells(entry, store)

    def _draw_traces(
        self,
        entry: Entry,
        store: MessageStore,
        dots: HiResMode,
        window: Window,
        columns: int,
        errors: list[float],
    ) -> None:
        values: list[Floats] = []
        legend: list[Span] = []
        cell = (window[1] - window[0]) / columns
        # Markers last: they leave the line visible between them.
        for trace in sorted(self.subject.plot_lines, key=lambda trace: trace.marker is not None):
            if not (found := curve_of(store, trace)):
                continue
            x, style = _axis(entry, found.frame, found.time_us), str(style_of(self.app, trace.role))
            pause = np.inf if entry.source.zero_us is None else found.pause_us / SECOND_US
            lines = outline(
                x, found.values, *window, max(columns // _TURN, 1) if trace.marker else 2 * columns, pause
            )
            for xs, ys in lines:
                if trace.marker:
                    turns = np.floor((xs - window[0]) / cell / _TURN)
                    self.scatter(
                        window[0] + (turns * _TURN + _COLUMN_OF[trace.marker] + 0.5) * cell,
                        ys,
                        trace.marker,
                        style,
                    )
                else:
                    self.plot(xs, ys, style, dots)
                values.append(ys)
            label = trace.label + f" ({term('assumed')})" * found.is_assumed
            legend += [(f"{(trace.marker or '─') * 3} {label}  ", trace.role)] * bool(lines)
        if marks := [time_s for time_s in errors if window[0] <= time_s <= window[1]]:
            legend.append((say("│ error  ", "│ 错误  "), "error"))
        for time_s in marks:
            self.add_v_line(time_s, str(style_of(self.app, "error")))
        self.set_xlimits(*window)
        self._frame_values(
            values,
            [*legend, (say("frames", "帧") if entry.source.zero_us is None else say("seconds", "秒"), "")],
        )

    def _draw_cells(self, entry: Entry, store: MessageStore) -> None:
        found = latest(store, store.family.roles.cell_voltages)
        volts = np.array(found.value if found else [], float)
        cells = np.flatnonzero(~np.isnan(volts))
        if not found or not len(cells):
            self._frame_values([], "")
            return
        self.scatter(cells + 1, volts[cells], "•", str(style_of(self.app, "bms")))
        self.set_xlimits(0, len(volts) + 1)
        low, high = int(np.nanargmin(volts)), int(np.nanargmax(volts))
        time_s = entry.source.seconds(found.time_us)
        when = "" if time_s is None else say(f", at {time_s:.0f} s", f"，{time_s:.0f} s 时")
        spread = say(
            "lowest {:.2f} (cell {}), highest {:.2f} (cell {})", "最低 {:.2f}（{} 号），最高 {:.2f}（{} 号）"
        )
        self._frame_values([volts[cells]], spread.format(volts[low], low + 1, volts[high], high + 1) + when)

    def _frame_values(self, values: list[Floats], legend: str | Line) -> None:
        set_titles(self, self.subject.title, legend if values else say("no values", "无数据"))
        low, high = (min(map(np.min, values)), max(map(np.max, values))) if values else (0, 0)
        margin = max((self.subject.least_span - (high - low)) / 2, (high - low) / 20)
        # A line on the very edge would not be drawn.
        bottom = low - margin if low < 0 else max(low - margin, -(high + margin) / 20)
        self.set_ylimits(float(bottom), float(high + margin))
