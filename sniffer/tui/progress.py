"""Where a charge stands: its verdict in a headline, and its phases as a strip."""

from collections.abc import Iterator
from typing import NamedTuple

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.protocols.messages import Phase
from sniffer.tui.lines import Line, Span, left
from sniffer.watch.board import Entry
from sniffer.watch.updates import Standing
from sniffer.wording.facts import headline

_NARROWEST_BLOCK = 15


class Verdict(NamedTuple):
    headline: str
    role: str
    text: str


def verdict_of(entry: Entry) -> Verdict:
    standing = entry.standing
    if not entry.key.session:
        return Verdict("NO CHARGE", "incomplete", "These frames belong to no GB/T 27930 dialogue.")
    if not standing:
        return Verdict("READING", "active", "The verdict comes when this charge has been read.")
    record = standing.record
    if standing.is_unheard and standing.is_undecided:
        return Verdict(
            "NOT HEARD", "incomplete", "The tap lost its adapter, so how this charge went on is not known."
        )
    if standing.overdue:
        silence = duration(standing.silent_s * SECOND_US)
        return Verdict(f"TIMEOUT, silent for {silence}", "failed", standing.overdue[0]["text"])
    if standing.is_undecided:
        errors = [finding for finding in standing.findings if finding["severity"] == "error"]
        text = f"Going on after an error: {errors[-1]['text']}" if errors else "No error so far."
        if standing.silent_s:
            text = f"Both sides have been silent for {duration(standing.silent_s * SECOND_US)}."
        phase = standing.phase or "in progress"
        return Verdict(phase.upper() if phase == Phase.CHARGING else f"IN PROGRESS: {phase}", "active", text)
    return Verdict(headline(record), record["outcome"], record["summary"])


def _blocks(standing: Standing) -> Iterator[tuple[str, str, str]]:
    """Name, figure and role of each phase."""
    spans = standing.record["phases"]
    error_frames = [f["frames"][0] for f in standing.findings if f["severity"] == "error" and f["frames"]]
    for span, following in zip(spans, [*spans[1:], None], strict=False):
        is_current = standing.is_open and not following and not standing.silent_s and not standing.is_unheard
        end_s = span["end_s"] if following else standing.spoken_s or span["end_s"]
        figure = "" if end_s is None else duration(max(end_s - span["start_s"], 0) * SECOND_US)
        if any(
            span["frame"] <= frame < (following["frame"] if following else frame + 1)
            for frame in error_frames
        ):
            yield span["phase"], f"{figure}, error".removeprefix(", "), "on-error"
        elif is_current:
            yield span["phase"], f"{figure} …", "on-primary"
        else:
            is_good = span["phase"] != Phase.END or (
                not following and standing.record["outcome"] == "completed"
            )
            yield span["phase"], figure, "on-success" if is_good else "on-foreground"


def phase_strip(standing: Standing | None, width: int) -> list[Line]:
    blocks = list(_blocks(standing)) if standing else []
    names = [phase.value for phase in Phase]
    to_come = names[names.index(blocks[-1][0]) + 1 :] if blocks else names
    blocks += [(name, "-", "on-foreground muted") for name in to_come]
    if len(blocks) > (room := max(width // _NARROWEST_BLOCK, 2)):
        hidden = blocks[: len(blocks) - room + 1]
        has_error = any(role == "on-error" for _, _, role in hidden)
        earlier = (
            f"{len(hidden)} earlier",
            "with an error" * has_error,
            "on-error" if has_error else "on-success",
        )
        blocks = [earlier, *blocks[len(hidden) :]]
    rows: tuple[list[Span], list[Span]] = [], []
    for number, (name, figure, role) in enumerate(blocks):
        size = max((width + 1) * (number + 1) // len(blocks) - (width + 1) * number // len(blocks) - 1, 1)
        rows[0].extend([(" " * bool(number), ""), (left(name.center(size), size), f"{role} bold")])
        rows[1].extend([(" " * bool(number), ""), (left(figure.center(size), size), role)])
    return list(rows)
