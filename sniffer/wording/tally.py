"""The closing table of many logs: how their charges ended, and why."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rich.cells import cell_len

from sniffer.analysis.verdict import Charge
from sniffer.language import say
from sniffer.wording.facts import blame_of, joined
from sniffer.wording.plain import counted, padded
from sniffer.wording.terms import term

WORST_FIRST = ("failed", "incomplete", "completed")


class Ending(NamedTuple):
    outcome: str
    blame: str
    cause: str

    @classmethod
    def of(cls, charge: Charge) -> "Ending":
        blame, cause = charge.blame, charge.cause
        return cls(charge.outcome.value, blame.value if blame else "", cause.rule.id if cause else "")


@dataclass
class Tally:
    read: int = 0
    skipped: int = 0
    failed: int = 0
    endings: Counter[Ending] = field(default_factory=Counter)

    @property
    def is_of_several(self) -> bool:
        return self.read + self.skipped + self.failed > 1

    @property
    def heading(self) -> str:
        parts = [
            counted(self.read, "log", "个日志") + say(" read", "已读取"),
            counted(self.endings.total(), "charge", "次充电"),
        ]
        if self.skipped:
            parts.append(say(f"{self.skipped:,} exported before", f"{self.skipped:,} 个此前已导出"))
        if self.failed:
            parts.append(say(f"{self.failed:,} could not be done", f"{self.failed:,} 个未能处理"))
        return joined(parts)

    def rows(self) -> list[list[str]]:
        """The header, then the failures, the most frequent on top."""
        rows = [say("charges|share|outcome|blame|cause", "次数|占比|结果|责任方|原因").split("|")]
        for ending in sorted(self.endings, key=lambda e: (WORST_FIRST.index(e.outcome), -self.endings[e], e)):
            count = self.endings[ending]
            blame = blame_of(ending._asdict()) if ending.outcome == "failed" else ""
            share = f"{100 * count / self.endings.total():.1f} %"
            rows.append([f"{count:7,}", f"{share:>7}", term(ending.outcome), blame, ending.cause])
        return rows

    def lines(self) -> Iterator[str]:
        yield self.heading
        rows = self.rows() if self.endings else []
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield ("  " + "  ".join(map(padded, row, widths))).rstrip()
