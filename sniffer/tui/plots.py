"""The Plots tab: all at once where there is room, else one at a time."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid
from textual_plot import HiResMode

from sniffer.tui.charts import Chart, Window, extent
from sniffer.tui.pane import Pane, at_once
from sniffer.watch.plot_specs import plot_specs
from sniffer.watch.view_model import Entry, ViewModel

_NARROWEST = 0.5


class PlotsPane(Pane, can_focus=True):
    """The tab with the plots of a charge."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("m", "next_chart", "Next plot"),
        Binding("up", "zoom(0.5)", "Zoom", key_display="↑↓"),
        Binding("down", "zoom(2)", show=False),
        Binding("left", "pan(-0.25)", "Move", key_display="←→"),
        Binding("right", "pan(0.25)", show=False),
        Binding("home,escape", "zoom(1e9)", show=False),
        Binding("b", "app.toggle_dots", "Blocks"),
    )

    def __init__(self, model: ViewModel, dots: HiResMode) -> None:
        super().__init__(model, "plots")
        self.dots = dots
        self.window: Window | None = None
        self._charts = {name: Chart(subject, name) for name, subject in plot_specs().items()}
        self._grid = Grid(*self._charts.values(), id="charts")
        self._single: str | None = None
        self._entry: Entry | None = None

    def compose(self) -> ComposeResult:
        yield self._grid

    def redraw(self) -> None:
        if self.model.shown is not self._entry:
            self._entry, self.window = self.model.shown, None
        offered, single = self._offered(), self._shown_alone()
        self._grid.set_class(bool(single), "-single")
        self._grid.set_class("cells" in offered, "-cells")
        for name, chart in self._charts.items():
            if chart.display != (name == single if single else name in offered):
                chart.display = not chart.display
                self.call_after_refresh(self.redraw)
            elif chart.display:
                chart.draw(self._entry, self.dots, self.window)

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def action_next_chart(self) -> None:
        order = [*self._offered(), *([None] if self._is_roomy else [])]
        self._single = order[(order.index(self._shown_alone()) + 1) % len(order)]
        self.redraw()

    def action_zoom(self, factor: float) -> None:
        """Zooms the time axis. The first step closes in on the end, which is where a charge fails."""
        if self._entry and self._entry.store:
            low, high = self.window or extent(self._entry)
            span = max((high - low) * factor, _NARROWEST)
            is_at_end = high >= extent(self._entry)[1]
            self._set_window(high - span if is_at_end else (low + high - span) / 2, span)

    def action_pan(self, share: float) -> None:
        if self.window:
            low, high = self.window
            self._set_window(low + share * (high - low), high - low)

    def _set_window(self, low: float, span: float) -> None:
        if self._entry and self._entry.store:
            first, last = extent(self._entry)
            low = max(min(low, last - span), first)
            self.window = None if span >= last - first else (low, low + span)
            self.redraw()

    @property
    def _is_roomy(self) -> bool:
        return self.screen.has_class("-roomy")

    def _shown_alone(self) -> str | None:
        return self._single if self._single in self._offered() else None if self._is_roomy else "current"

    def _offered(self) -> list[str]:
        store = self._entry.store if self._entry else None
        has_cells = bool(store and store.series_of(store.family.roles.cell_voltages))
        return [name for name in self._charts if name != "cells" or has_cells]
