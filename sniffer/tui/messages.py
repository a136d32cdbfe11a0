"""The Messages tab: a list, its filter and search, and the details of one row."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import Input

from sniffer.analysis.selection import parse_when, seconds_of
from sniffer.language import Words, is_chinese, say
from sniffer.tui.details import Details
from sniffer.tui.lines import plain
from sniffer.tui.listings import (
    LISTINGS,
    DialogueListing,
    Listing,
    ListStyle,
    MessageListing,
    RawFrames,
    Summary,
)
from sniffer.tui.pane import Pane, at_once
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.row_list import FixedRows, RowList
from sniffer.watch.row_filter import RowFilter
from sniffer.watch.view_model import Entry, ViewModel

_SEARCH_ROWS, _WIDE, _EARLY_S = 2000, 120, 3600
_PROMPTS = {
    "filter": Words(
        "Filter: BCL CCS, charger, vehicle, unknown, an id, -BCL, CCS current<-10",
        "筛选：BCL CCS、充电机、车辆、未知、帧 ID、-BCL、CCS current<-10",
    ),
    "search": Words(
        "Search: any text in a row; #120 goes to a frame, @19.5 or @16:04:10 to a time",
        "搜索：行内任意文字；#120 转到某帧，@19.5 或 @16:04:10 转到某时刻",
    ),
}


class MessagesPane(Pane):
    """The tab that lists the traffic of a charge."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(
        Binding("m", "next_listing", "Mode"),
        Binding("f", "ask('filter')", "Filter"),
        Binding("slash", "ask('search')", "Search"),
        Binding("n", "search(1)", "Next"),
        Binding("N", "search(-1)", show=False),
        Binding("p", "follow", "Follow"),
        Binding("enter", "details", "Details"),
        Binding("e", "next_evidence", "Evidence"),
        Binding("x", "mark", "Measure"),
        Binding("d", "toggle_clock", show=False),
        Binding("escape", "back", show=False),
    )

    def __init__(self, model: ViewModel, is_live: bool) -> None:
        super().__init__(model, "messages")
        self.list = RowList("message-list")
        self.list.may_follow = self.list.is_following = is_live
        self.listing: Listing | None = None
        self._kind: type[Listing] = DialogueListing
        self._texts = dict.fromkeys(_PROMPTS, "")
        self._asked = self._remark = ""
        self._evidence: Sequence[int] = ()
        self._mark: int | None = None
        self._prefers_clock, self._complaint = False, ""
        self._drawn: tuple[object, ...] = ()
        self._entry: Entry | None = None
        self._wanted_frame: int | None = None
        self._header, self._details, self._input = Panel("message-header"), Details(), Input()
        self._box = Vertical(self._header, self.list, id="message-box")

    def compose(self) -> ComposeResult:
        yield self._box
        yield self._details
        yield self._input

    def enter(self) -> None:
        self._input.display = False
        self.screen.set_focus(self.list)

    def show_evidence(self, frames: Sequence[int]) -> None:
        self._kind, self._evidence, self._wanted_frame = RawFrames, frames, frames[0]
        self._texts["filter"], self._entry, self.list.is_following = "", self.model.shown, False
        self._drawn = ()
        self.refresh_bindings()

    def show_frame(self, frame: int) -> None:
        self.show_evidence([frame])
        self._kind, self._evidence = MessageListing, ()

    def redraw(self) -> None:
        entry = self.model.shown
        if entry is not self._entry:
            self._entry, self._evidence, self._wanted_frame, self._mark = entry, (), 0, None
        store = entry.store if entry else None
        contents = (len(store.frames), len(store.messages), store.editions, store.currents) if store else None
        state = (
            entry,
            store,
            contents,
            self._kind,
            self._texts["filter"],
            self._evidence,
            self._style,
            self._mark,
            entry and entry.clock,
        )
        if state != self._drawn:
            self._drawn = state
            self._list_anew()
        self._show_titles()

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        offered = {
            "follow": self.list.may_follow,
            "next_evidence": self._evidence,
            "search": self._texts["search"],
        }
        return bool(offered.get(action, True)) and (
            action == "back" or self.screen.focused is not self._input
        )

    def on_row_list_moved(self) -> None:
        self._remark = ""
        self._show_details()
        self._show_titles()

    def on_row_list_chosen(self) -> None:
        self.action_details()

    def action_next_listing(self) -> None:
        self._switch(LISTINGS[(LISTINGS.index(self._kind) + 1) % len(LISTINGS)])

    def action_follow(self) -> None:
        if self.list.is_following:
            self.list.go_to(self.list.cursor)
        else:
            self.list.action_last()

    def action_details(self) -> None:
        self.toggle_class("-details-toggled")
        self.call_after_refresh(self._show_details)

    def action_mark(self) -> None:
        frame = self._frame_at_cursor()
        self._mark = None if frame == self._mark else frame
        self.redraw()

    def action_toggle_clock(self) -> None:
        self._prefers_clock = not self._prefers_clock
        self.redraw()

    def action_next_evidence(self) -> None:
        now = self._frame_at_cursor()
        self._go_to_frame(
            next((frame for frame in self._evidence if frame > now), self._evidence[0]), RawFrames
        )

    def action_ask(self, what: str) -> None:
        self._asked, self._input.value = what, self._texts[what]
        self._input.placeholder, self._input.display = str(_PROMPTS[what]), True
        self.screen.set_focus(self._input)

    def action_back(self) -> None:
        self.workers.cancel_group(self, "search")
        if not self._input.display:
            self._texts["filter"], self._evidence, self._remark, self._mark = "", (), "", None
            self._switch(self._kind)
        self.enter()

    def on_input_submitted(self) -> None:
        text = self._texts[self._asked] = self._input.value.strip()
        self.enter()
        self.refresh_bindings()
        if self._asked == "filter":
            self._switch(self._kind)
        elif text and not self._go_to_place(text):
            self.action_search(1)

    def action_search(self, direction: int) -> None:
        self._search(self._texts["search"].lower(), direction)

    @work(exclusive=True, group="search")
    async def _search(self, text: str, direction: int) -> None:
        """In parts, from the cursor and once around, so that keys still work during a long one."""
        self.list.is_following = False
        listing, start = self.listing, self.list.cursor
        if not listing:
            return
        edges = sorted({*range(0, len(listing), _SEARCH_ROWS), start + (direction > 0), len(listing)})
        parts = [range(*pair) for pair in pairwise(edges)]
        parts.sort(
            key=lambda part: (direction * (part[0 if direction > 0 else -1] - start) - 1) % len(listing)
        )
        for done, part in enumerate(parts):
            lines = listing.lines(part.start, part.stop)
            if found := [row for row, line in zip(part, lines, strict=True) if text in plain(line).lower()]:
                self._go_to_frame(int(listing.frames[found[0 if direction > 0 else -1]]), type(listing))
                return
            self._remark = say("searching, {:.0%}; Esc stops", "搜索中 {:.0%}；Esc 停止").format(
                done / len(parts)
            )
            self._show_titles()
            await asyncio.sleep(0.001)
        self._remark = say(f"no row has {text!r}", f"没有找到 {text!r}")
        self._show_titles()

    def _go_to_place(self, text: str) -> bool:
        entry, frame = self._entry, None
        with suppress(ValueError):
            if text.startswith("#"):
                frame = min(max(int(text[1:]), 0), 2**62)
            elif text.startswith("@") and entry:
                start_s = (entry.status.record.start_s or 0) if entry.status else 0
                seconds = seconds_of(parse_when(text[1:]), entry.clock, start_s - _EARLY_S)
                frame = None if seconds is None else entry.frame_at(seconds)
        if frame is not None:
            self._texts["search"] = ""
            is_folded = self._kind in (DialogueListing, Summary)
            self._go_to_frame(
                frame, RawFrames if text[0] == "#" else MessageListing if is_folded else self._kind
            )
        return frame is not None

    def _measured(self) -> str:
        """The time and the frames from the mark to the cursor."""
        if self._mark is None or not self.listing or not self._entry:
            return ""
        store, frame = self.listing.store, self._frame_at_cursor()
        start, end = (store.row_of_frame(each) for each in (self._mark, frame))
        if start is None or end is None:
            return ""
        length_ms = (store.frames["time_us"][end] - store.frames["time_us"][start]) / 1000
        time = "" if self._entry.source.zero_us is None else f"{length_ms:+,.1f} ms, "
        return say(
            f"from >{self._mark}: {time}{end - start:+,} frames",
            f"距 >{self._mark}：{time}{end - start:+,} 帧",
        )

    @property
    def _style(self) -> ListStyle:
        is_wide = self.app.size.width >= _WIDE
        # Chinese names are so long that no value would be left in sight.
        return ListStyle(
            is_wide or not self._prefers_clock, is_wide != self._prefers_clock, is_chinese() and not is_wide
        )

    def _frame_at_cursor(self) -> int:
        return int(self.listing.frames[self.list.cursor]) if self.listing else 0

    def _switch(self, kind: type[Listing]) -> None:
        self.workers.cancel_group(self, "search")
        self._kind, self._wanted_frame, self._drawn, self._remark = kind, self._frame_at_cursor(), (), ""
        self.redraw()
        self.refresh_bindings()

    def _go_to_frame(self, frame: int, kind: type[Listing]) -> None:
        self._kind, self._wanted_frame, self._drawn, self._remark = kind, frame, (), ""
        self.list.is_following = False
        self.redraw()

    def _list_anew(self) -> None:
        entry, wanted = self._entry, self._texts["filter"]
        if not entry or not entry.store:
            self.listing, self.list.placeholder = (
                None,
                say("Reading its frames again…", "正在重新读取…")
                if entry
                else say("No frames yet.", "尚无帧。"),
            )
            self.list.show(FixedRows())
        else:
            passing = RowFilter(entry.store, wanted)
            marks = dict.fromkeys(self._evidence, "*") | ({} if self._mark is None else {self._mark: ">"})
            self.listing = listing = self._kind(entry, passing.kept, self._style, marks)
            self._complaint = passing.complaint
            frame, self._wanted_frame = self._wanted_frame, None
            self.list.placeholder = (
                say("Nothing passes the filter. Esc clears it.", "没有符合筛选的内容。按 Esc 清除。")
                if wanted
                else say("No whole message yet.", "尚无完整的报文。")
            )
            self.list.show(listing, None if frame is None else listing.row_at(frame))
            self._header.show([[(listing.header, "muted bold")]])
        self._show_details()

    def _show_titles(self) -> None:
        count = len(self.listing) if self.listing else 0
        wanted = self._texts["filter"]
        title = f"{self._kind.title}{wanted and say(', filter: ', '，筛选：')}{wanted}"
        states = [
            self._remark or self._complaint,
            self._measured(),
            say("* evidence", "* 证据") * bool(self._evidence),
        ]
        states += [
            (say("following", "跟随中") if self.list.is_following else say("paused", "已暂停"))
            * self.list.may_follow
        ]
        states += [say("{:,} of {:,}", "{:,}/{:,}").format(min(self.list.cursor + 1, count), count)]
        set_titles(self._box, title, " · ".join(filter(None, states)))

    def _show_details(self) -> None:
        if self.listing and self._entry and self._details.display:
            self._details.show(self.listing.store, self._entry, self.listing.place(self.list.cursor))
        else:
            self._details.clear()
