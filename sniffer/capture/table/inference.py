"""Tries each way to cut the lines of a file, and keeps the layout that reads best."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from string import hexdigits
from typing import AnyStr

from sniffer.capture.source import UnreadableError
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.frame_columns import RowSample, ScoredLayout, best_layout, doubt_about
from sniffer.capture.table.headers import Header
from sniffer.capture.table.layout import TableLayout
from sniffer.capture.table.other_columns import completed
from sniffer.capture.table.pending import decoded
from sniffer.capture.table.split_ids import with_split_ids
from sniffer.capture.table.splitting import (
    DELIMITED,
    EXTENDED_ID_DIGITS,
    LONGEST_LINE,
    MOST_COLUMNS,
    WORDS,
    LineSplitter,
    between_tabs,
)
from sniffer.language import say
from sniffer.protocols import known_id

COMMENT_STARTS = ("#", ";", "//", "***", "@ ")
LONG_NUMBER = re.compile("[0-9a-fA-F]{7,}")
_DIGIT, _SEVEN_DIGITS = re.compile(r"\d"), b"0" * 7
_EMPTY_LINES = (b"\n", b"\r\n")
_DIGITS_AS_ZERO = bytes.maketrans(hexdigits.encode(), b"0" * len(hexdigits))
_SEARCHED_LINES, _SAMPLED_LINES, _HEADER_LINES, _RUN_LINES = 4000, 200, 200, 3
# By this factor a later way to cut the lines must score higher than the best so far.
_MARGIN_OVER_HEADER, _MARGIN_WITHOUT_HEADER = 1.1, 1.03
# A layout without a header ends the search if its rows average this score, of at most 2.
_SURE_POINTS = 1.9
# A table has an even width if this share of its rows has the same number of cells.
_EVEN_SHARE, _MOST_HEADERS = 0.8, 4


def _spread(lines: Sequence[AnyStr], count: int) -> list[AnyStr]:
    """Picks about `count` lines evenly, in short runs so that columns can be seen to alternate."""
    step = max(_RUN_LINES * len(lines) // count, _RUN_LINES)
    return [line for start in range(0, len(lines), step) for line in lines[start : start + _RUN_LINES]]


def names_a_message(line: str) -> bool:
    """Says whether a line has the id of a known message anywhere."""
    return any(known_id(int(digits[:EXTENDED_ID_DIGITS], 16)) for digits in LONG_NUMBER.findall(line))


def _sampled(lines: Sequence[bytes]) -> list[str]:
    """Picks the lines on which layouts are tried.

    It prefers those with a known id, since a console log may have few frames among much else.
    """
    searched = map(decoded, _spread([line for line in lines if line not in _EMPTY_LINES], _SEARCHED_LINES))
    short = (line for line in searched if len(line) <= LONGEST_LINE)
    some = [line for line in short if not line.lstrip().startswith("#") and _DIGIT.search(line)]
    return _spread(list(filter(names_a_message, some)) or some, _SAMPLED_LINES)


def header_of(line: str, splitter: LineSplitter) -> Header:
    if splitter.has_columns:
        return Header(splitter.split(line.lstrip("#")))
    return Header(re.split(r"[\s,;\0]+", line)[:MOST_COLUMNS])


def _headers(lines: Sequence[bytes], splitter: LineSplitter, choice: Choice) -> list[Header]:
    """Returns the headers at the top, the likeliest first. Some tools write one for each kind of bus."""
    top = dict.fromkeys(map(decoded, lines[:_HEADER_LINES]))
    found = (header_of(line[:LONGEST_LINE], splitter) for line in top)
    # Names that the user gives make a header of any line that has them.
    headers = sorted(found, key=lambda header: (bool(choice.unknown_name(header)), -header.weight))
    if choice.unknown_name(Header()):
        return headers[:1]
    return [header for header in headers[:_MOST_HEADERS] if header.weight] or [Header()]


def _samples(lines: Sequence[bytes], choice: Choice) -> Iterator[RowSample]:
    """Yields the sampled lines once for each way to split them, with each header that this way finds."""
    sampled = _sampled(lines)
    splitters = []
    for delimiter, splitter in DELIMITED.items():
        if 2 * sum(delimiter in line for line in sampled) > len(sampled):
            usual_cells, count = Counter(len(splitter.split(line)) for line in sampled).most_common(1)[0]
            is_even = delimiter == "\t" and count > _EVEN_SHARE * len(sampled)
            splitters.append(between_tabs(usual_cells) if is_even else splitter)
    splitters += WORDS if sampled else ()
    # Ids in pieces are looked for only where no whole one is known.
    pieced = (
        () if any(map(names_a_message, sampled)) else with_split_ids(splitters[: 1 - len(WORDS)], sampled)
    )
    for splitter in (*pieced, *splitters) if sampled else ():
        headers = _headers(lines, splitter, choice) if splitter.has_columns else [Header()]
        names = [header.names for header in headers]
        rows = [line for line in sampled if list(map(str.strip, splitter.split(line))) not in names]
        yield from (RowSample(splitter, header, rows, choice) for header in headers if rows)


def _is_better(scored: ScoredLayout, best: ScoredLayout) -> bool:
    """Says whether a layout beats the best so far by a clear margin.

    The margin is wider over a table with a header: its cells keep their place when a few of them are damaged,
    and values in text do not. More bytes only decide between readings of text, which may run cells together.
    """
    margin = _MARGIN_OVER_HEADER if best.layout.header.weight else _MARGIN_WITHOUT_HEADER
    pairs = list(zip(scored.score, best.score, strict=True))
    for own, other in pairs[:-1] if best.layout.splitter.has_columns else pairs:
        if not other <= own <= margin * other:
            return own > other
    return False


def _has_every_row(scored: ScoredLayout, sample: RowSample) -> bool:
    """Says whether a layout reads all rows so well that no other needs to be tried."""
    known, frames, _ = scored.score
    is_sure = sample.header.weight or known >= _SURE_POINTS * len(sample.rows)
    return bool(is_sure) and frames == len(sample.rows) <= known and not scored.rival


def find_layout(lines: Sequence[bytes], choice: Choice) -> TableLayout | None:
    """Returns the layout that reads the lines best, or None if they hold no frames.

    Raises UnreadableError if the layout is ambiguous or doubtful, or a column that the user named is missing.
    """
    best: tuple[ScoredLayout, RowSample] | None = None
    for sample in (each for each in _samples(lines, choice) if not choice.unknown_name(each.header)):
        scored = best_layout(sample)
        if scored and (not best or _is_better(scored, best[0])):
            best = scored, sample
        # The user counts the cells of a table, if it is one.
        if best and (choice.places or _has_every_row(*best)):
            break
    if not best:
        missing = [choice.unknown_name(sample.header) for sample in _samples(lines, choice)]
        if missing and all(missing):
            raise UnreadableError(
                say(f"it has no column named {missing[0]!r}", f"没有名为 {missing[0]!r} 的列")
            )
        return None
    if trouble := best[0].rival or doubt_about(best[1], best[0].layout):
        raise UnreadableError(trouble)
    return completed(best[1], best[0].layout)


def before_other_header(lines: Sequence[bytes]) -> Sequence[bytes]:
    """Returns the lines before the first header that differs from the one above it.

    Files that were joined may differ in their columns. The first is laid out by its own lines alone.
    """
    names, has_frames = None, False
    shapes = b"".join(lines).translate(_DIGITS_AS_ZERO).split(b"\n")
    with_id = {shape for shape in set(shapes) if _SEVEN_DIGITS in shape}
    for number, (line, shape) in enumerate(zip(lines, shapes, strict=False)):
        if shape in with_id:
            has_frames = True
        elif (header := header_of(decoded(line)[:LONGEST_LINE].strip(), WORDS[0])).weight:
            if names and has_frames and header.names != names:
                return lines[:number]
            names, has_frames = header.names, False
    return lines
