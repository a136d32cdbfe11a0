"""The Plots tab: all at once where there is room, else one at a time."""

import re
from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid
from textual_plot import HiResMode

from sniffer.tui.charts import Chart, Window, extent, value_at
from sniffer.tui.dialogs import SignalPicker
from sniffer.tui.lines import Line, Span
from sniffer.tui.pane import Pane, at_once
from sniffer.tui.panel import Panel
from sniffer.watch.plot_specs import PlotSpec, plot_specs
from sniffer.watch.signal_values import plottable
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording.captions import frames_text
from sniffer.wording.times import time_of_day

_NARROWEST, _CURSOR_STEPS = 0.5, 64
_PICKED = "picked"


class PlotsPane(Pane, can_focus=True):
    """The tab with the plots of a charge."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("m", "next_chart", "Next plot"),
        Binding("left", "move(-1)", "Cursor", key_display="←→"),
        Binding("right", "move(1)", show=False),
        Binding("pageup,shift+left", "move(-16)", show=False),
        Binding("pagedown,shift+right", "move(16)", show=False),
        Binding("up", "zoom(0.5)", "Zoom", key_display="↑↓"),
        Binding("down", "zoom(2)", show=False),
        Binding("home,escape", "reset", show=False),
        Binding("enter", "frames", "Frames"),
        Binding("s", "pick_signal", "Signal"),
        Binding("b", "app.toggle_dots", "Blocks"),
    )

    def __init__(self, model: ViewModel, dots: HiResMode, show_frame: Callable[[int], None]) -> None:
        super().__init__(model, "plots")
        self.dots, self._show_frame = dots, show_frame
        self.window: Window | None = None
        specs = plot_specs() | {_PICKED: PlotSpec("", (), 1)}
        self._charts = {name: Chart(subject, name) for name, subject in specs.items()}
        self._grid, self._readout = Grid(*self._charts.values(), id="charts"), Panel("readout", wraps=True)
        self._single: str | None = None
        self._entry: Entry | None = None
        self._moved_to: float | None = None

    def compose(self) -> ComposeResult:
        yield self._grid
        yield self._readout

    def redraw(self) -> None:
        if self.model.shown is not self._entry:
            self._entry, self.window, self._moved_to = self.model.shown, None, None
        offered, single, cursor = self._offered(), self._shown_alone(), self._cursor
        # At the growing end it would move with every frame, and drawing is slow.
        is_drawn = self._moved_to is not None or not (self._entry and self._entry.is_moving)
        self._grid.set_class(bool(single), "-single")
        self._grid.set_class("cells" in offered, "-cells")
        for name, chart in self._charts.items():
            if chart.display != (name == single if single else name in offered and name != _PICKED):
                chart.display = not chart.display
            elif chart.display:
                chart.draw(self._entry, self.dots, self.window, cursor if is_drawn else None)
        self._readout.show(
            [self._values_at(self._entry, cursor)] if self._entry and cursor is not None else []
        )

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def on_chart_placed(self) -> None:
        self.call_after_refresh(self.redraw)

    def action_next_chart(self) -> None:
        order = [*self._offered(), *([None] if self._is_roomy else [])]
        self._single = order[(order.index(self._shown_alone()) + 1) % len(order)]
        self.redraw()

    def action_zoom(self, factor: float) -> None:
        if self._entry and (cursor := self._cursor) is not None:
            low, high = self.window or extent(self._entry)
            span, self._moved_to = max((high - low) * factor, _NARROWEST), cursor
            self._set_window(self._entry, cursor - span / 2, span)

    def action_move(self, steps: int) -> None:
        """Moves the cursor. The plot follows when it leaves the part in sight."""
        if self._entry and (cursor := self._cursor) is not None:
            (first, last), (low, high) = extent(self._entry), self.window or extent(self._entry)
            self._moved_to = cursor = min(max(cursor + steps * (high - low) / _CURSOR_STEPS, first), last)
            self._set_window(
                self._entry, low if low <= cursor <= high else cursor - (high - low) / 2, high - low
            )

    def action_reset(self) -> None:
        self.window = self._moved_to = None
        self.redraw()

    def action_frames(self) -> None:
        if self._entry and (cursor := self._cursor) is not None:
            self._show_frame(self._entry.frame_at(cursor) or round(cursor))

    def action_pick_signal(self) -> None:
        if self._entry and self._entry.store and (specs := plottable(self._entry.store)):
            self.app.push_screen(SignalPicker(specs), self._plot)

    def _plot(self, subject: PlotSpec | None) -> None:
        if subject:
            self._charts[_PICKED].subject, self._single = subject, _PICKED
            self.call_after_refresh(self.redraw)

    def _set_window(self, entry: Entry, low: float, span: float) -> None:
        first, last = extent(entry)
        low = max(min(low, last - span), first)
        self.window = None if span >= last - first else (low, low + span)
        self.redraw()

    @property
    def _cursor(self) -> float | None:
        """It starts at the first frame that proves a failure, or else where charging ended."""
        if not (entry := self._entry) or not entry.store:
            return None
        if self._moved_to is not None:
            return self._moved_to
        proof = (
            next(iter(entry.status.record.evidence), None) if entry.status and not entry.is_moving else None
        )
        return extent(entry)[1] if not proof else proof.frame if proof.time_s is None else proof.time_s

    def _values_at(self, entry: Entry, cursor: float) -> Line:
        is_timed = entry.source.zero_us is not None
        place = (
            f"{time_of_day(entry.clock, cursor)} {cursor:.3f} s".strip()
            if is_timed
            else frames_text([round(cursor)])
        )
        spans: list[Span] = [(f"│ {place}", "warning bold")]
        for subject in (chart.subject for chart in self._charts.values() if chart.display):
            unit = re.split("[,，]", subject.title)[1:][-1:]
            for line in subject.plot_lines:
                value = value_at(entry, line, cursor)
                text = "-" if value is None else " ".join([f"{value + 0.0:.10g}", *map(str.strip, unit)])
                spans.append((f"  {line.label} {text}", line.role))
        return spans

    @property
    def _is_roomy(self) -> bool:
        return self.screen.has_class("-roomy")

    def _shown_alone(self) -> str | None:
        return self._single if self._single in self._offered() else None if self._is_roomy else "current"

    def _offered(self) -> list[str]:
        store = self._entry.store if self._entry else None
        has_cells = bool(store and store.series_of(store.family.roles.cell_voltages))
        return [
            name
            for name, chart in self._charts.items()
            if chart.subject.plot_lines or (name == "cells" and has_cells)
        ]
