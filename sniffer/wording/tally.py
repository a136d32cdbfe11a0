"""Counts many charges: how they ended, and why."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.verdict.result import SessionResult
from sniffer.arrays import SECOND_US
from sniffer.language import Text, Words, say
from sniffer.wording.captions import blame_text, joined
from sniffer.wording.cause_text import cause_words
from sniffer.wording.glossary import term
from sniffer.wording.plain import counted
from sniffer.wording.table import Row, Table

WORST_FIRST = ("failed", "incomplete", "completed")
_UNKNOWN = Words("not known", "未知")


class ChargeRow(NamedTuple):
    """What is counted of one charge. It comes from an analysis, or from a trace's `sessions`."""

    source: str
    channel: str
    outcome: str
    blame: str | None
    cause: str | None
    cause_text: Text | None
    partial: str | None
    day: str | None
    charger: str | None
    maker: str | None
    vin: str | None
    energy_kwh: float | None


def charge_rows(analyzer: Analyzer, is_wanted: Callable[[SessionResult], bool] = bool) -> list[ChargeRow]:
    stream, clock, rows = analyzer.stream, analyzer.stream.wall_clock(), []
    for result in filter(is_wanted, analyzer.results):
        start = (
            clock.at((result.start_us - stream.first_time_us) / SECOND_US)
            if clock and clock.is_dated
            else None
        )
        rows.append(
            ChargeRow(
                analyzer.capture.source,
                result.channel,
                result.outcome.value,
                result.blame.value if result.blame else None,
                result.cause.rule.id if result.cause else None,
                cause_words(result),
                result.partial.value if result.partial else None,
                start.date().isoformat() if start else None,
                result.charger,
                result.maker,
                result.vin,
                result.energy.kwh if result.energy else None,
            )
        )
    return rows


def _folder(source: str) -> str:
    """A trace may have been written on another system, so both kinds of slash count."""
    return source.removesuffix(PureWindowsPath(source).name).rstrip("/\\") or "."


KEYS: dict[str, tuple[Words, Callable[[ChargeRow], Text | None]]] = {
    "day": (Words("day", "日期"), lambda row: row.day),
    "folder": (Words("folder", "文件夹"), lambda row: _folder(row.source)),
    "channel": (Words("gun", "枪（通道）"), lambda row: row.channel),
    "charger": (Words("charger", "充电机编号"), lambda row: row.charger),
    "maker": (Words("battery maker", "电池厂商"), lambda row: row.maker),
    "vin": (Words("vehicle", "车辆"), lambda row: row.vin),
    "cause": (Words("cause", "原因"), lambda row: row.cause_text),
}
"""What charges can be grouped by: its heading, and how to get it."""


class Group(NamedTuple):
    """The charges that share a key."""

    key: Text | None
    rows: Sequence[ChargeRow]

    def number(self, outcome: str) -> int:
        return sum(row.outcome == outcome for row in self.rows)

    @property
    def failed_percent(self) -> float | None:
        """The share among the charges whose end is known. So one that spans two logs counts once."""
        ended = self.number("failed") + self.number("completed")
        return round(100 * self.number("failed") / ended, 1) if ended else None

    @property
    def causes(self) -> list[tuple[tuple[Text | None, str | None, str | None], int]]:
        """The words, rule and blame of each kind of failure with its count, the most frequent first."""
        counts = Counter(
            (row.cause_text, row.cause, row.blame) for row in self.rows if row.outcome == "failed"
        )
        return sorted(counts.items(), key=lambda pair: (-pair[1], str(pair[0])))

    def as_json(self) -> dict[str, Any]:
        return {
            "key": getattr(self.key, "english", self.key),
            "charges": len(self.rows),
            **{outcome: self.number(outcome) for outcome in ("completed", "failed", "incomplete")},
            "partial": sum(bool(row.partial) for row in self.rows),
            "failed_percent": self.failed_percent,
            "energy_kwh": round(sum(row.energy_kwh or 0 for row in self.rows), 3),
            "is_energy_partial": any(
                row.partial or (row.energy_kwh is None and row.outcome == "completed") for row in self.rows
            ),
            "causes": [
                {"cause": rule, "text": str(text or ""), "blame": blame, "charges": count}
                for (text, rule, blame), count in self.causes
            ],
        }

    def cells(self) -> list[str]:
        found = self.as_json()
        top = found["causes"][0] if found["causes"] else None
        return [
            str(self.key or _UNKNOWN),
            *(f"{found[key]:,}" for key in ("charges", "completed", "failed", "incomplete", "partial")),
            "-" if self.failed_percent is None else f"{self.failed_percent:.0f} %",
            f"{'>' * found['is_energy_partial']}{found['energy_kwh']:,.1f}",
            f"{top['text']} ({top['charges']:,})" if top else "",
        ]


@dataclass
class Tally:
    """Counts the logs of a run, and the verdicts on their charges."""

    read: int = 0
    skipped: int = 0
    failed: int = 0
    charges: list[ChargeRow] = field(default_factory=list)

    @property
    def is_of_several(self) -> bool:
        return self.read + self.skipped + self.failed > 1

    @property
    def heading(self) -> str:
        parts = [
            counted(self.read, "log", "个日志") + say(" read", "已读取"),
            counted(len(self.charges), "charge", "次充电"),
        ]
        if partial := sum(bool(row.partial) for row in self.charges):
            parts.append(say(f"{partial:,} of them only in part", f"其中 {partial:,} 次只录到一部分"))
        if self.skipped:
            parts.append(say(f"{self.skipped:,} exported before", f"{self.skipped:,} 个此前已导出"))
        if self.failed:
            parts.append(say(f"{self.failed:,} could not be done", f"{self.failed:,} 个未能处理"))
        return joined(parts)

    @property
    def caveat(self) -> str:
        """Says how charges count that the logs hold only in part, if there are any."""
        text = say(
            "A partial charge lacks its start or end, so a sum with > is too low. The fail rate leaves out "
            "incomplete ones.",
            "部分录到的充电缺少开头或结尾，因此带 > 的电量偏小。失败率不计不完整的充电。",
        )
        return text * any(row.partial or row.outcome == "incomplete" for row in self.charges)

    def groups(self, by: str) -> list[Group]:
        """Returns days in their order, and other groups with the most failures first. No key comes last."""
        rows, key_of = defaultdict(list), KEYS[by][1]
        for row in self.charges:
            rows[key_of(row)].append(row)
        found = [Group(*pair) for pair in rows.items()]
        return sorted(
            found, key=lambda g: (g.key is None, 0 if by == "day" else -g.number("failed"), str(g.key))
        )

    def table_by(self, by: str) -> Table:
        header = say(
            "charges|completed|failed|incomplete|partial|fail rate|kWh|most frequent cause",
            "次数|正常完成|失败|不完整|部分录到|失败率|kWh|最常见的原因",
        )
        return Table(
            [str(KEYS[by][0]), *header.split("|")],
            "<>>>>>>><",
            [Row(group.cells()) for group in self.groups(by)],
        )

    def causes_table(self) -> Table:
        """Each kind of failure, the most frequent on top, and then the other outcomes."""
        whole = Group(None, self.charges)
        rows = [
            (count, "failed", blame_text(blame), f"{text or ''} ({rule})".strip())
            for (text, rule, blame), count in whole.causes
        ]
        rows += [(count, outcome, "", "") for outcome in WORST_FIRST[1:] if (count := whole.number(outcome))]
        return Table(
            say("charges|share|outcome|blame|cause", "次数|占比|结果|责任方|原因").split("|"),
            ">><<<",
            [
                Row([f"{count:,}", f"{100 * count / len(self.charges):.1f} %", term(outcome), *more])
                for count, outcome, *more in rows
            ],
        )

    def lines(self) -> Iterator[str]:
        """Yields the heading and the table of causes as plain text."""
        yield self.heading
        yield from (f"  {line}" for line, _ in (self.causes_table().lines() if self.charges else ()))
