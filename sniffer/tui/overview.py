"""The Overview tab."""

from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Digits
from textual_plot import HiResMode

from sniffer.language import Words, say
from sniffer.protocols.messages import Phase
from sniffer.tui import tap_status, values
from sniffer.tui.charts import Chart
from sniffer.tui.findings import grade, tally
from sniffer.tui.lines import Line, seconds_text
from sniffer.tui.pane import Pane, at_once
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.progress import Verdict, phase_strip, verdict_of
from sniffer.tui.values import Values
from sniffer.watch.plot_specs import plot_specs
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording.captions import charging_time_of, ending_of, energy_of, finding_name, protocol_of
from sniffer.wording.glossary import term
from sniffer.wording.records import FindingRecord
from sniffer.wording.times import span_text

_ROLES = ("active", "completed", "failed", "incomplete")
_TILES = 5
_FLOWING = Words("Output, V", "输出，V"), Words("Output, A", "输出，A"), Words("Power, kW", "功率，kW")
_PEAKS = (
    Words("Peak output, V", "输出峰值，V"),
    Words("Peak output, A", "输出峰值，A"),
    Words("Peak demand, A", "需求峰值，A"),
)


def _newest(findings: list[FindingRecord]) -> Iterator[Line]:
    """Lists the newest findings. An error stays on top, and a cause stays above its consequences."""
    for finding in sorted(
        findings,
        key=lambda f: (
            f.severity != "error",
            f.severity == "error" and bool(f.caused_by),
            -(f.time_s or 0),
        ),
    ):
        yield [
            grade(finding, ()),
            (f"{seconds_text(finding.time_s, 1):>5} ", "muted"),
            (finding_name(finding), "bold"),
            (f"  {finding.text}", ""),
        ]


def _tiles(entry: Entry | None, now: Values | None, is_charging: bool) -> list[tuple[str, float | None, int]]:
    """Returns the title, value and decimals of each tile.

    The tiles depend on whether current flows, because its last value says little once it has stopped.
    """
    energy = entry.status.record.energy_kwh if entry and entry.status else None
    volts, amps = "output_voltage", "output_current"
    if not now:
        firsts: dict[Words, float | None] = dict.fromkeys(_FLOWING)
    elif is_charging:
        firsts = dict(
            zip(_FLOWING, (now.number(volts), now.number(amps), now.kilowatts(volts, amps)), strict=True)
        )
    else:
        firsts = dict(zip(_PEAKS, map(now.peak, (volts, amps, "current_demand")), strict=True))
    soc = int(now.soc) if now and now.soc is not None else None
    return [
        *((str(title), value, 1) for title, value in firsts.items()),
        ("SOC, %" + f" ({term('assumed')})" * bool(now and now.is_soc_assumed), soc, 0),
        (say("Energy, kWh", "电量，kWh"), energy, 2),
    ]


class OverviewPane(Pane, can_focus=True):
    """The tab with the verdict, the phases and the latest values of a charge."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("v", "app.verdict", "Verdict"),
        Binding("y", "app.copy_verdict", "Copy"),
        Binding("r", "app.save('report')", "Report"),
        Binding("w", "app.save('log')", "Log"),
    )

    def __init__(self, model: ViewModel, dots: HiResMode, folder: Path | None) -> None:
        super().__init__(model, "overview")
        self.dots, self._folder = dots, folder
        self._panels = {
            name: Panel(name) for name in ("phases", "values", "newest", "limits", "identity", "health")
        }
        self._verdict = Panel("verdict", wraps=True)
        self._tiles = [Digits("-") for _ in range(_TILES)]
        current = plot_specs()["current"]
        self._chart = Chart(current._replace(plot_lines=current.plot_lines[:2]), "overview-chart")
        self._setup: tuple[object, ...] = ()

    def compose(self) -> ComposeResult:
        panels = self._panels
        yield self._verdict
        yield panels["phases"]
        yield Horizontal(*self._tiles, id="tiles")
        yield Horizontal(
            Vertical(panels["values"], self._chart, panels["newest"], id="left"),
            Vertical(panels["limits"], panels["identity"], panels["health"], id="right"),
            id="columns",
        )

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def redraw(self) -> None:
        entry, panels = self.model.shown, self._panels
        status, store = (entry.status, entry.store) if entry else (None, None)
        now = Values(store) if store else None
        is_charging = bool(entry and entry.is_moving and status and status.phase == Phase.CHARGING)
        self._show_verdict(entry)
        panels["phases"].show(
            phase_strip(status, store.family.phases if store else list(Phase), panels["phases"].size.width)
        )
        self._show_values(entry, now, is_charging)
        findings = self.model.findings
        panels["newest"].show(
            list(_newest(findings)) or [[(say("None.", "无。"), "muted")]],
            say("Newest findings", "最新发现"),
            tally(findings),
        )
        self._show_setup(entry)
        if self.screen.has_class("-roomy"):
            for tile, (title, value, decimals) in zip(
                self._tiles, _tiles(entry, now, is_charging), strict=True
            ):
                set_titles(tile, title)
                if tile.value != (
                    text := values.NOT_SENT
                    if value is None
                    else "?"
                    if isnan(value)
                    else f"{value:.{decimals}f}"
                ):
                    tile.update(text)
            self._chart.draw(entry, self.dots)
            panels["health"].show(*tap_status.in_full(self.model, self._folder))

    def _show_verdict(self, entry: Entry | None) -> None:
        if entry:
            verdict = verdict_of(entry)
        elif self.model.health:
            verdict = Verdict(
                say("WAITING", "等待中"),
                "active",
                say("No frame has come yet. Start the charge.", "尚未收到帧。请启动充电。"),
            )
        else:
            verdict = Verdict(say("READING", "读取中"), "active", "")
        record = entry.status.record if entry and entry.status else None
        is_roomy = self.screen.has_class("-roomy")
        when = (
            span_text(record.clock, record.start_s, record.end_s if is_roomy else record.start_s)
            if record
            else ""
        )
        protocol = " · ".join(filter(None, [when, protocol_of(record)])) if record else ""
        lines: list[Line] = [[(verdict.text, "")]]
        if entry and entry.status and self.screen.has_class("-roomy"):
            remarks = filter(None, [ending_of(entry.status.record), charging_time_of(entry.status.record)])
            lines += [[(text, "muted")]] if (text := " ".join(remarks)) else []
        self._verdict.show(lines, verdict.headline, protocol)
        for role in _ROLES:
            self._verdict.set_class(role == verdict.role, f"-{role}")

    def _show_values(self, entry: Entry | None, now: Values | None, is_charging: bool) -> None:
        panel = self._panels["values"]
        if not entry or not now:
            panel.show([], say("Values", "当前值"))
            return
        time_s = None if now.time_us is None else entry.source.seconds(now.time_us)
        title = (
            say("Values", "当前值")
            if is_charging or time_s is None
            else say(f"Last values, at {time_s:.1f} s", f"最后的值（{time_s:.1f} s）")
        )
        record = entry.status.record if entry.status else None
        notes = [
            say("* no longer sent", "* 已不再发送") * now.has_stale,
            say("~ scale assumed", "~ 比例为假定") * now.has_assumed,
            energy_of(record) if record and record.energy_kwh else "",
        ]
        panel.show(now.lines(panel.size.width), title, " · ".join(filter(None, notes)))

    def _show_setup(self, entry: Entry | None) -> None:
        """Shows what the sides stated before charging. That changes only with the verdict."""
        store, record = entry and entry.store, entry.status.record if entry and entry.status else None
        if (store, record) != self._setup:
            self._setup = store, record
            self._panels["limits"].show(list(values.limits(store)) if store else [], say("Limits", "限值"))
            self._panels["identity"].show(
                list(values.identity(store, record)) if store else [],
                say("Vehicle and charger", "车辆和充电机"),
            )
