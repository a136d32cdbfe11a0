"""The closing table of many logs: how their charges ended, and why."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rich.cells import cell_len

from sniffer.analysis.verdict.result import SessionResult
from sniffer.language import say
from sniffer.wording.captions import blame_text, joined
from sniffer.wording.glossary import term
from sniffer.wording.plain import counted, padded

WORST_FIRST = ("failed", "incomplete", "completed")


class Verdict(NamedTuple):
    """The outcome, blame and cause of a charge, as the key by which charges are counted."""

    outcome: str
    blame: str
    cause: str

    @classmethod
    def of(cls, result: SessionResult) -> "Verdict":
        blame, cause = result.blame, result.cause
        return cls(result.outcome.value, blame.value if blame else "", cause.rule.id if cause else "")


@dataclass
class Tally:
    """Counts the logs of a run, and the verdicts on their charges."""

    read: int = 0
    skipped: int = 0
    failed: int = 0
    verdicts: Counter[Verdict] = field(default_factory=Counter)

    @property
    def is_of_several(self) -> bool:
        return self.read + self.skipped + self.failed > 1

    @property
    def heading(self) -> str:
        parts = [
            counted(self.read, "log", "个日志") + say(" read", "已读取"),
            counted(self.verdicts.total(), "charge", "次充电"),
        ]
        if self.skipped:
            parts.append(say(f"{self.skipped:,} exported before", f"{self.skipped:,} 个此前已导出"))
        if self.failed:
            parts.append(say(f"{self.failed:,} could not be done", f"{self.failed:,} 个未能处理"))
        return joined(parts)

    def rows(self) -> list[list[str]]:
        """The header, then the failures, the most frequent on top."""
        rows = [say("charges|share|outcome|blame|cause", "次数|占比|结果|责任方|原因").split("|")]
        for verdict in sorted(
            self.verdicts, key=lambda e: (WORST_FIRST.index(e.outcome), -self.verdicts[e], e)
        ):
            count = self.verdicts[verdict]
            blame = blame_text(verdict.blame) if verdict.outcome == "failed" else ""
            share = f"{100 * count / self.verdicts.total():.1f} %"
            rows.append([f"{count:7,}", f"{share:>7}", term(verdict.outcome), blame, verdict.cause])
        return rows

    def lines(self) -> Iterator[str]:
        """Yields the heading and the table as plain text."""
        yield self.heading
        rows = self.rows() if self.verdicts else []
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield ("  " + "  ".join(map(padded, row, widths))).rstrip()
