"""The Findings tab."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from sniffer.analysis.findings import Severity
from sniffer.tui.lines import Line, cropped, left, seconds_text
from sniffer.tui.listings import RawFrames
from sniffer.tui.pane import Pane, at_once
from sniffer.tui.panel import Panel, set_titles
from sniffer.tui.row_list import FixedRows, RowList
from sniffer.watch.board import Board, Entry
from sniffer.wording.facts import evidence_of
from sniffer.wording.plain import plural
from sniffer.wording.records import Record

_HEADER = f" {'severity':<8}{'time s':>8} {'rule':<22} {'side':<7} {'count':>5}  what happened"


def _line(finding: Record) -> Line:
    return [
        (f"{finding['severity']:<8}", f"{finding['severity']} bold"),
        (f"{seconds_text(finding['time_s'], 1):>8} ", "muted"),
        (f"{left(finding['rule'], 22)} ", "bold"),
        (
            f"{finding['party'] or '-':<7} ",
            finding["party"] if finding["party"] in ("charger", "bms") else "",
        ),
        (f"{finding['count']:>5}  ", "muted"),
        (finding["text"], ""),
    ]


def _in_full(finding: Record) -> list[Line]:
    lines: list[Line] = [[(finding["text"], "")]]
    if finding["expected"] and finding["measured"]:
        lines.append(
            [
                ("expected ", "muted"),
                (finding["expected"], "bold"),
                ("   measured ", "muted"),
                (finding["measured"], "bold"),
            ]
        )
    return [*lines, [("; ".join(evidence_of(finding)), "muted")]]


def tally(findings: Sequence[Record]) -> str:
    nouns = {"error": "error", "warning": "warning", "info": "remark"}
    counts = {noun: sum(found["severity"] == name for found in findings) for name, noun in nouns.items()}
    return ", ".join(plural(count, noun) for noun, count in counts.items() if count)


class FindingsPane(Pane):
    BINDINGS: ClassVar[list[BindingType]] = at_once(Binding("enter", "evidence", "Go to the evidence"))

    def __init__(self, board: Board, show_evidence: Callable[[Sequence[int]], None]) -> None:
        super().__init__(board, "findings")
        self._show_evidence = show_evidence
        self.list = RowList("finding-list", "No findings.")
        self._header, self._full = Panel("finding-header"), Panel("finding", wraps=True)
        self._box = Vertical(self._header, self.list, id="finding-box")
        self._findings: list[Record] = []
        self._entry: Entry | None = None

    def compose(self) -> ComposeResult:
        yield self._box
        yield self._full

    def enter(self) -> None:
        self.screen.set_focus(self.list)

    def redraw(self) -> None:
        entry = self.board.shown
        findings = sorted(self.board.findings, key=lambda finding: Severity(finding["severity"]).rank)
        if findings != self._findings or entry is not self._entry:
            # The cursor stays on its finding when a worse one is put above it.
            keys = [(finding["rule"], finding["frames"][:1]) for finding in findings]
            at = self._at_cursor if entry is self._entry else None
            key = at and (at["rule"], at["frames"][:1])
            self._findings, self._entry = findings, entry
            self.list.show(FixedRows(map(_line, findings)))
            self.list.go_to(keys.index(key) if key in keys else 0)
        self._header.show([[(_HEADER, "muted bold")]])
        set_titles(self._box, "Findings", tally(findings))
        self.on_row_list_moved()

    def on_row_list_moved(self) -> None:
        if finding := self._at_cursor:
            side = f", at fault: {finding['party']}" if finding["party"] else ""
            hint = "Enter shows the frames" if finding["frames"] else ""
            self._full.show(
                [*_in_full(finding), *self._evidence_lines(finding)],
                f"{finding['severity']} {finding['rule']}{side}",
                hint,
            )
        else:
            self._full.show([])

    def _evidence_lines(self, finding: Record) -> Iterator[Line]:
        if self._entry and (ledger := self._entry.ledger):
            listing, width = RawFrames(ledger, self._entry.source, ""), self._full.size.width
            for row in map(ledger.row_of_frame, finding["frames"]):
                if row is not None:
                    yield cropped(listing.lines(row, row + 1)[0], width)

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def on_row_list_chosen(self) -> None:
        self.action_evidence()

    def action_evidence(self) -> None:
        if (finding := self._at_cursor) and finding["frames"]:
            self._show_evidence(finding["frames"])
        elif finding:
            self.notify("This finding rests on no single frame.")

    @property
    def _at_cursor(self) -> Record | None:
        return self._findings[self.list.cursor] if self._findings else None
