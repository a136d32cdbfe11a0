"""Where the modules of `rules` declare rules and sentences. Read them from `rules`, which loads all."""

from dataclasses import dataclass

from sniffer.analysis.findings import Rule, Severity
from sniffer.language import Words


@dataclass(frozen=True)
class Sentence(Words):
    """A template, which `wording` fills. A side in braces reads "the charger" or "the vehicle"."""

    contrast: tuple[str, str] | None = None
    """What was expected and what was seen, for a finding that has no number to give."""


DECLARED: list[Rule] = []
SENTENCES: dict[str, Sentence] = {}
"""By a finding's `wording`."""


def rule(name: str, severity: Severity, clause: str | None, title: str, chinese: str) -> Rule:
    """The clause is that of GB/T 27930-2015; a finding cites its own edition."""
    DECLARED.append(Rule(name, severity, clause, Words(title, chinese)))
    return DECLARED[-1]
