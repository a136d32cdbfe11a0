"""The application: it takes updates from the analysis, and lets the tab in sight draw them."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import ContentSwitcher, Input, Tab, Tabs
from textual.worker import get_current_worker
from textual_plot import HiResMode

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.source import Capture
from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.tui import clipboard, tap_status
from sniffer.tui.console import ConsoleApp
from sniffer.tui.dialogs import FullVerdict, Help
from sniffer.tui.findings import FindingsPane
from sniffer.tui.footer import Keys
from sniffer.tui.guns import gun_lines
from sniffer.tui.lines import Line
from sniffer.tui.messages import MessagesPane
from sniffer.tui.overview import OverviewPane
from sniffer.tui.pane import Pane
from sniffer.tui.panel import Panel
from sniffer.tui.picker import Picker
from sniffer.tui.plots import PlotsPane
from sniffer.tui.progress import verdict_of
from sniffer.tui.timing import TimingPane
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.health_text import alerts
from sniffer.watch.message_store import MessageStore
from sniffer.watch.replay import Replay
from sniffer.watch.view_model import Entry, ViewModel, read_again
from sniffer.wording.plain import printable

_TABS = ("overview", "messages", "plots", "findings", "timing")
_CHINESE_TABS = ("概览", "报文", "曲线", "发现", "时序")
_FETCH_S, _FETCHING_S, _REDRAW_S = 0.1, 0.08, 0.35
_ROOMY_WIDTH, _ROOMY_HEIGHT = 120, 36
_READING_S = 15
Save = Callable[[str, Capture, AnalysisOptions, int], Path]
"""Saves one charge of a capture as a "report" or a "log", and returns the file."""


class SnifferApp(ConsoleApp[None]):
    """The Textual application behind `view`, `live` and `demo`."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            Binding(str(number), f"show_tab('{name}')", show=False, priority=True)
            for number, name in enumerate(_TABS, 1)
        ),
        Binding("space", "pause", "Pause"),
        Binding("plus,equals_sign", "speed(1)", "Speed", key_display="+-"),
        Binding("minus", "speed(-1)", show=False),
        Binding("v", "verdict", show=False),
        Binding("y", "copy_verdict", show=False),
        Binding("r", "save('report')", show=False),
        Binding("w", "save('log')", show=False),
        Binding("c", "pick", "Charges"),
        Binding("g", "next_gun", "Gun"),
        Binding("t", "toggle_dark", show=False),
        Binding("question_mark,f1", "help", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+c", "quit", show=False, priority=True),
    ]

    def __init__(
        self,
        analysis: AnalysisThread,
        name: str,
        folder: Path | None = None,
        replay: Replay | None = None,
        leaves_at_end: bool = False,
        save: Save | None = None,
    ) -> None:
        """`folder` is where a tap records to."""
        super().__init__()
        # The fonts of the old console lack braille.
        dots = HiResMode.HALFBLOCK if self.is_old_console else HiResMode.BRAILLE
        self.model = ViewModel()
        self._analysis, self._source_name = analysis, name
        self.saved: list[Path] = []
        self._replay, self._leaves_at_end, self._save = replay, leaves_at_end, save
        self._is_live = bool(folder or replay)
        self._is_asked_to_leave = self._has_news = False
        self._drawn_s = 0.0
        self._overview = OverviewPane(self.model, dots, folder)
        self._messages = MessagesPane(self.model, self._is_live)
        self._plots = PlotsPane(self.model, dots, self._show_frame)
        self._panes: list[Pane] = [
            self._overview,
            self._messages,
            self._plots,
            FindingsPane(self.model, self._show_evidence),
            TimingPane(self.model),
        ]
        self._pane = self._panes[0]
        titles = [say(name.title(), _CHINESE_TABS[n]) for n, name in enumerate(_TABS)]
        self._tabs = Tabs(*(Tab(f"{n + 1} {titles[n]}", id=f"tab-{name}") for n, name in enumerate(_TABS)))
        self._tabs.can_focus = False
        self._switcher = ContentSwitcher(*self._panes, initial=_TABS[0])
        self._charge, self._status, self._alert = Panel("charge"), Panel("status"), Panel("alert", wraps=True)
        self._guns = Panel("guns")

    def compose(self) -> ComposeResult:
        yield Horizontal(self._tabs, self._charge, id="top")
        yield self._status
        yield self._guns
        yield self._alert
        yield self._switcher
        yield Keys(compact=True)

    def on_mount(self) -> None:
        self.theme_changed_signal.subscribe(self, lambda _: self._redraw())
        self.set_interval(_FETCH_S, self._fetch)

    def on_resize(self, event: events.Resize) -> None:
        is_roomy = event.size.width >= _ROOMY_WIDTH and event.size.height >= _ROOMY_HEIGHT
        self.screen_stack[0].set_class(is_roomy, "-roomy")
        self.call_after_refresh(self._redraw)

    def ask_to_leave(self) -> None:
        """Asks the application to quit. It is safe to call from a signal handler."""
        self._is_asked_to_leave = True

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("pause", "speed"):
            return bool(self._replay) and not self._analysis.is_done and not isinstance(self.focused, Input)
        if action == "next_gun":
            return self._guns.display
        if action == "pick":
            return len(self.model.entries) > 1
        return action not in ("show_tab", "save", "copy_verdict") or len(self.screen_stack) == 1

    def action_show_tab(self, name: str) -> None:
        self._pane = self._panes[_TABS.index(name)]
        self._switcher.current = name
        with self._tabs.prevent(Tabs.TabActivated):
            self._tabs.active = f"tab-{name}"
        self._pane.enter()
        self._pane.redraw()
        self.call_after_refresh(self._redraw)

    def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        self.action_show_tab(str(event.tab.id).removeprefix("tab-"))

    def action_pause(self) -> None:
        if self._replay:
            self._replay.is_paused = not self._replay.is_paused
            self._redraw()

    def action_speed(self, direction: int) -> None:
        if self._replay:
            (self._replay.faster if direction > 0 else self._replay.slower)()
            self._redraw()

    def action_toggle_dots(self) -> None:
        dots = HiResMode.BRAILLE if self._plots.dots is HiResMode.HALFBLOCK else HiResMode.HALFBLOCK
        self._plots.dots = self._overview.dots = dots
        self._redraw()

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_verdict(self) -> None:
        if self.model.shown:
            self.push_screen(FullVerdict(self.model.shown), self._show_evidence)

    def action_copy_verdict(self) -> None:
        if (entry := self.model.shown) and entry.status:
            is_sure = clipboard.copy(
                self, clipboard.verdict_text(entry.source.capture.source, entry.status.record)
            )
            doubt = say(", if this terminal allows that", "（如果此终端允许）") * (not is_sure)
            self.notify(say(f"The verdict is copied{doubt}.", f"结论已复制{doubt}。"))

    def action_save(self, kind: str) -> None:
        if self._save and (entry := self.model.shown) and entry.key.session:
            self.notify(say("Saving…", "正在保存…"), timeout=1)
            source = entry.source
            options = source.options or AnalysisOptions()
            save = partial(self._save, kind, source.capture, options, entry.key.session)
            self.in_thread(partial(self._run_save, save), "saving")

    def _run_save(self, save: Callable[[], Path]) -> None:
        try:
            self.saved.append(path := save())
        except SnifferError as error:
            self.notify(printable(str(error)), severity="error", markup=False, timeout=_READING_S)
        else:
            self.notify(printable(say(f"Saved {path}", f"已保存 {path}")), markup=False, timeout=_READING_S)

    def _show_frame(self, frame: int) -> None:
        self._messages.show_frame(frame)
        self.action_show_tab("messages")

    def action_next_gun(self) -> None:
        guns, shown = self.model.guns, self.model.shown
        start = guns.index(shown.key.channel) + 1 if shown and shown.key.channel in guns else 0
        if entry := next(filter(None, map(self.model.newest, guns[start:] + guns[:start])), None):
            self.model.gun = entry.key.channel
            self._open(entry)

    def action_pick(self) -> None:
        self.push_screen(Picker(self.model), self._open)

    def _show_evidence(self, frames: Sequence[int] | None) -> None:
        if frames and (shown := self.model.shown):
            self._open(self.model.entry_with(shown, frames[0]))
            self._messages.show_evidence(frames)
            self.action_show_tab("messages")

    def _open(self, entry: Entry | None) -> None:
        if entry:
            self.model.pick(entry, follows_newest=self._is_live)
            if not entry.store:
                self.in_thread(partial(self._read_again, entry), "reading", is_exclusive=True)
        self.call_after_refresh(self._redraw)

    def _read_again(self, entry: Entry) -> None:
        worker = get_current_worker()
        try:
            if store := read_again(entry, lambda: not worker.is_cancelled):
                self.call_from_thread(self._hold, entry, store)
        except SnifferError as error:
            self.notify(printable(str(error)), severity="error", markup=False)

    def _hold(self, entry: Entry, store: MessageStore) -> None:
        entry.hold(store)
        self._redraw()

    def _fetch(self) -> None:
        was_done, count, until_s = (
            self._analysis.is_done,
            len(self.model.entries),
            time.perf_counter() + _FETCHING_S,
        )
        while time.perf_counter() < until_s and (update := self._analysis.fetch()):
            self.model.apply(update)
            self._has_news = True
        if self._analysis.is_done and not was_done:
            self._come_to_end()
        if min(count, 2) != min(len(self.model.entries), 2):
            self.refresh_bindings()
        if self._is_asked_to_leave:
            self.exit()
        elif self._has_news and time.perf_counter() - self._drawn_s >= _REDRAW_S:
            self._redraw()

    def _come_to_end(self) -> None:
        if self._leaves_at_end or (self._analysis.error and not self.model.entries):
            self.ask_to_leave()
        if not self._is_live and not self.model.picked and len(charges := self.model.charges) > 1:
            failed = [entry for entry in charges if entry.status and entry.status.record.outcome == "failed"]
            self._open((failed or charges)[0])
            self.action_pick()
        self.refresh_bindings()
        self._redraw()

    def _redraw(self) -> None:
        self._has_news, self._drawn_s = False, time.perf_counter()
        self._status.show(
            [tap_status.in_a_line(self.model, self._source_name, self._replay, self._analysis.is_done)]
        )
        self._charge.show([self._charge_line()])
        self._guns.show(lines := gun_lines(self.model) if self._is_live else [])
        if self._guns.display != bool(lines):
            self._guns.display = bool(lines)
            self.refresh_bindings()
        found = list(alerts(health)) if (health := self.model.health) else []
        # A gun with no frames is only idle if another has some.
        texts = [
            str(each) for each in found if each.topic != "no_frames" or not (lines and self.model.entries)
        ]
        texts += [str(self._analysis.error)] if self._analysis.error else []
        self._alert.display = bool(texts)
        self._alert.show([[(text, "bold")] for text in texts])
        self._pane.redraw()

    def _charge_line(self) -> Line:
        if not (entry := self.model.shown):
            return []
        verdict, charges = verdict_of(entry), self.model.charges
        place = (
            say("Charge {} of {}  ", "第 {}/{} 次充电  ") if self.size.width >= _ROOMY_WIDTH else "{}/{}  "
        )
        number = place.format(charges.index(entry) + 1, len(charges)) if entry.key.session else ""
        return [(number, "muted"), (verdict.state, f"{verdict.role} bold")]
