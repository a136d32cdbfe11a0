"""The Findings tab."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from sniffer.analysis.findings import Severity
from sniffer.language import say
from sniffer.tui.lines import Line, Span, cropped, left, right, seconds_text
from sniffer.tui.listings import ListStyle, RawFrames
from sniffer.tui.pane import Pane, at_once
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.row_list import FixedRows, RowList
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording.captions import evidence_of, is_consequence, joined
from sniffer.wording.glossary import term
from sniffer.wording.plain import counted
from sniffer.wording.records import FindingRecord

_COUNTS_FROM_WIDTH = 100
_RULE_WIDTHS = {False: 18, True: 26}


def _header(is_wide: bool) -> str:
    grade, time, rule, side, count, text = say(
        "severity|time s|rule|side|count|what happened", "级别|时间 s|规则|责任方|次数|情况"
    ).split("|")
    counts = f"{right(count, 5)}  " * is_wide
    rule = left(rule, _RULE_WIDTHS[is_wide])
    return f" {left(grade, 8)}{right(time, 8)} {rule} {left(side, 7)} {counts}{text}"


def grade(finding: FindingRecord, among: Sequence[FindingRecord]) -> Span:
    name = say("  then", "  后果") if is_consequence(finding, among) else term(finding.severity)
    return left(name, 8), f"{finding.severity} bold"


def _line(finding: FindingRecord, among: Sequence[FindingRecord], is_wide: bool) -> Line:
    party = finding.party
    return [
        grade(finding, among),
        (f"{seconds_text(finding.time_s, 1):>8} ", "muted"),
        (f"{left(finding.rule, _RULE_WIDTHS[is_wide])} ", "bold"),
        (f"{left(term(party or '-'), 7)} ", party if party in ("charger", "bms") else ""),
        (f"{finding.count:>5}  " * is_wide, "muted"),
        (finding.text, ""),
    ]


def _worst_first(findings: Sequence[FindingRecord]) -> list[FindingRecord]:
    """Sorts findings by severity, keeping each consequence below its cause."""
    groups: list[list[FindingRecord]] = []
    for finding in findings:
        if not groups or not is_consequence(finding, groups[-1][:1]):
            groups.append([])
        groups[-1].append(finding)
    groups.sort(key=lambda group: Severity(group[0].severity).rank)
    return [finding for group in groups for finding in group]


def _in_full(finding: FindingRecord) -> list[Line]:
    lines: list[Line] = [[(finding.text, "")]]
    if finding.expected and finding.measured:
        lines.append(
            [
                (say("expected ", "应为 "), "muted"),
                (str(finding.expected), "bold"),
                (say("   measured ", "   实测 "), "muted"),
                (str(finding.measured), "bold"),
            ]
        )
    return [*lines, [("; ".join(evidence_of(finding)), "muted")]]


def tally(findings: Sequence[FindingRecord]) -> str:
    nouns = {"error": "error", "warning": "warning", "info": "remark"}
    counts = {name: sum(found.severity == name for found in findings) for name in nouns}
    return joined(counted(count, nouns[name], f"条{term(name)}") for name, count in counts.items() if count)


class FindingsPane(Pane):
    """The tab that lists the findings, with the evidence for the selected one."""

    BINDINGS: ClassVar[list[BindingType]] = at_once(Binding("enter", "evidence", "Go to the evidence"))

    def __init__(self, model: ViewModel, show_evidence: Callable[[Sequence[int]], None]) -> None:
        super().__init__(model, "findings")
        self._show_evidence = show_evidence
        self.list = RowList("finding-list", say("No findings.", "没有发现。"))
        self._header, self._full = Panel("finding-header"), Panel("finding", wraps=True)
        self._box = Vertical(self._header, self.list, id="finding-box")
        self._findings: list[FindingRecord] = []
        self._entry: Entry | None = None
        self._is_wide = False

    def compose(self) -> ComposeResult:
        yield self._box
        yield self._full

    def enter(self) -> None:
        self.screen.set_focus(self.list)

    def redraw(self) -> None:
        entry = self.model.shown
        findings, is_wide = _worst_first(self.model.findings), self.size.width >= _COUNTS_FROM_WIDTH
        if findings != self._findings or entry is not self._entry or is_wide != self._is_wide:
            # The cursor stays on its finding when a worse one is put above it.
            keys = [(finding.rule, finding.frames[:1]) for finding in findings]
            at = self._at_cursor if entry is self._entry else None
            key = (at.rule, at.frames[:1]) if at else None
            self._findings, self._entry, self._is_wide = findings, entry, is_wide
            self.list.show(FixedRows(_line(finding, findings, is_wide) for finding in findings))
            self.list.go_to(keys.index(key) if key and key in keys else 0)
        self._header.show([[(_header(is_wide), "muted bold")]])
        set_titles(self._box, say("Findings", "发现"), tally(findings))
        self.on_row_list_moved()

    def on_row_list_moved(self) -> None:
        if finding := self._at_cursor:
            notes = [
                f"{term(finding.severity)} {finding.rule}",
                f"{finding.count:,}x" * (finding.count > 1),
                finding.party and say("at fault: ", "责任方：") + term(finding.party),
                finding.caused_by and say("caused by ", "起因：") + finding.caused_by,
            ]
            hint = say("Enter shows the frames", "按 Enter 查看这些帧") if finding.frames else ""
            self._full.show(
                [*_in_full(finding), *self._evidence_lines(finding)],
                joined(filter(None, notes)),
                hint,
            )
        else:
            self._full.show([])

    def _evidence_lines(self, finding: FindingRecord) -> Iterator[Line]:
        if self._entry and (store := self._entry.store):
            listing, width = RawFrames(self._entry, None, ListStyle(), {}), self._full.size.width
            for row in map(store.row_of_frame, finding.frames):
                if row is not None:
                    yield cropped(listing.lines(row, row + 1)[0], width)

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def on_row_list_chosen(self) -> None:
        self.action_evidence()

    def action_evidence(self) -> None:
        if (finding := self._at_cursor) and finding.frames:
            self._show_evidence(finding.frames)
        elif finding:
            self.notify(say("This finding rests on no single frame.", "这条发现不对应具体的帧。"))

    @property
    def _at_cursor(self) -> FindingRecord | None:
        return self._findings[self.list.cursor] if self._findings else None
