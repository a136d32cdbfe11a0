"""Tries each way to cut the lines of a file, and keeps the layout that reads best."""

import re
from collections.abc import Iterator, Sequence

from sniffer.capture.source import UnreadableError
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.frame_columns import RowSample, ScoredLayout, best_layout, doubt_about
from sniffer.capture.table.headers import Header
from sniffer.capture.table.layout import TableLayout
from sniffer.capture.table.other_columns import completed
from sniffer.capture.table.splitting import (
    DELIMITED,
    EXTENDED_ID_DIGITS,
    LONGEST_LINE,
    MOST_COLUMNS,
    WORDS,
    LineSplitter,
)
from sniffer.protocols import known_id

COMMENT_STARTS = ("#", ";", "//", "***", "@ ")
_LONG_NUMBER = re.compile(r"(?<![0-9a-f])[0-9a-f]{7,10}", re.IGNORECASE)
_SEARCHED_LINES, _SAMPLED_LINES, _HEADER_LINES, _RUN_LINES = 4000, 200, 200, 3
# By this factor a later way to cut the lines must score higher than the best so far.
_MARGIN_OVER_HEADER, _MARGIN_WITHOUT_HEADER = 1.1, 1.03
# A layout without a header ends the search if its rows average this score, of at most 2.
_SURE_POINTS = 1.9


def _spread(lines: Sequence[str], count: int) -> list[str]:
    """Picks about `count` lines evenly, in short runs so that columns can be seen to alternate."""
    step = max(_RUN_LINES * len(lines) // count, _RUN_LINES)
    return [line for start in range(0, len(lines), step) for line in lines[start : start + _RUN_LINES]]


def _names_a_message(line: str) -> bool:
    return any(known_id(int(digits[:EXTENDED_ID_DIGITS], 16)) for digits in _LONG_NUMBER.findall(line))


def _sampled(lines: Sequence[str]) -> list[str]:
    """Picks the lines on which layouts are tried.

    It prefers those with a known id, since a console log may have few frames among much else.
    """
    lines = [line for line in lines if len(line) <= LONGEST_LINE and not line.lstrip().startswith("#")]
    some = _spread([line for line in lines if any(map(str.isdigit, line))], _SEARCHED_LINES)
    return _spread(list(filter(_names_a_message, some)) or some, _SAMPLED_LINES)


def header_of(line: str, splitter: LineSplitter) -> Header:
    if splitter.has_columns:
        return Header(splitter.split(line.lstrip("#")))
    return Header(re.split(r"[\s,;\0]+", line)[:MOST_COLUMNS])


def _samples(lines: Sequence[str], choice: Choice) -> Iterator[RowSample]:
    """Yields the sampled lines once for each way to split them, with the header that this way finds."""
    sampled = _sampled(lines)
    for delimiter, splitter in DELIMITED.items():
        if 2 * sum(delimiter in line for line in sampled) > len(sampled):
            headers = [header_of(line[:LONGEST_LINE], splitter) for line in lines[:_HEADER_LINES]]
            # Names that the user gives make a header of any line that has them.
            header = max(headers, key=lambda header: (not choice.unknown_name(header), header.weight))
            if not header.weight and not choice.unknown_name(Header()):
                header = Header()
            rows = [row for row in map(splitter.split, sampled) if list(map(str.strip, row)) != header.names]
            if rows:
                yield RowSample(splitter, header, list(rows), choice)
    for splitter in WORDS if sampled else ():
        yield RowSample(splitter, Header(), list(map(splitter.split, sampled)), choice)


def _is_better(scored: ScoredLayout, best: ScoredLayout, has_header: bool) -> bool:
    """Says whether a layout beats the best so far by a clear margin.

    The margin is wider over a table with a header: its cells keep their place when a few of them are damaged,
    and values in text do not.
    """
    margin = _MARGIN_OVER_HEADER if has_header else _MARGIN_WITHOUT_HEADER
    (known, frames), (best_known, best_frames) = scored.score, best.score
    return known > margin * best_known or (known >= best_known and frames > margin * best_frames)


def _has_every_row(scored: ScoredLayout, sample: RowSample) -> bool:
    """Says whether a layout reads all rows so well that no other needs to be tried."""
    known, frames = scored.score
    is_sure = sample.header.weight or known >= _SURE_POINTS * len(sample.rows)
    return bool(is_sure) and frames == len(sample.rows) <= known and not scored.rival


def find_layout(lines: Sequence[str], choice: Choice) -> TableLayout | None:
    """Returns the layout that reads the lines best, or None if they hold no frames.

    Raises UnreadableError if the layout is ambiguous or doubtful, or a column that the user named is missing.
    """
    best: tuple[ScoredLayout, RowSample] | None = None
    samples = list(_samples(lines, choice))
    usable = [sample for sample in samples if not choice.unknown_name(sample.header)]
    if samples and not usable:
        raise UnreadableError(f"it has no column named {choice.unknown_name(samples[0].header)!r}")
    for sample in usable:
        scored = best_layout(sample)
        if scored and (not best or _is_better(scored, best[0], bool(best[1].header.weight))):
            best = scored, sample
        # The user counts the cells of a table, if it is one.
        if best and (choice.places or _has_every_row(*best)):
            break
    if best and (trouble := best[0].rival or doubt_about(best[1], best[0].layout)):
        raise UnreadableError(trouble)
    return completed(best[1], best[0].layout) if best else None


def before_other_header(lines: Sequence[str]) -> Sequence[str]:
    """Returns the lines before the first header that differs from the one above it.

    Files that were joined may differ in their columns. The first is laid out by its own lines alone.
    """
    names, has_frames = None, False
    for number, line in enumerate(lines):
        if _LONG_NUMBER.search(line):
            has_frames = True
        elif (header := header_of(line[:LONGEST_LINE].strip(), WORDS[0])).weight:
            if names and has_frames and header.names != names:
                return lines[:number]
            names = header.names
    return lines
