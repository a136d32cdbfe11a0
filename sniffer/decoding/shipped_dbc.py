"""Reads the DBC files that sniffer generates, and no others: a user's DBC is read by cantools.

Importing cantools and parsing with it would be a fifth of the time of `check`. A test holds the two equal.
"""

import re
from collections import defaultdict
from typing import NamedTuple

_MESSAGE = re.compile(r"^BO_ (\d+) (\w+):.*\n((?: SG_ .*\n)*)", re.MULTILINE)
_SIGNAL = re.compile(r' SG_ (\w+) (?:\w+ )?: (\d+)\|(\d+)@1\+ \(([^,]+),([^)]+)\) \S+ "([^"]*)"')
_LABELS, _LABEL = re.compile(r"^VAL_ (\d+) (\w+) (.*)", re.MULTILINE), re.compile(r'(\d+) "([^"]*)"')


class DbcSignal(NamedTuple):
    """An unsigned little-endian signal, as a DBC file describes it."""

    start: int
    length: int
    scale: float
    offset: float
    unit: str
    choices: dict[int, str]


def _number(text: str) -> float:
    return int(text) if text.lstrip("-").isdigit() else float(text)


def signals_by_message(dbc: str) -> dict[str, dict[str, DbcSignal]]:
    """Returns the signals by the name of their message, and then by their own."""
    choices: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for can_id, name, labels in _LABELS.findall(dbc):
        choices[can_id, name] = {int(raw): label for raw, label in _LABEL.findall(labels)}
    return {
        message: {
            name: DbcSignal(
                int(start), int(length), _number(scale), _number(offset), unit, choices[can_id, name]
            )
            for name, start, length, scale, offset, unit in _SIGNAL.findall(signals)
        }
        for can_id, message, signals in _MESSAGE.findall(dbc)
    }
