"""Where the frames come from, and how that is going."""

from collections.abc import Iterator
from pathlib import Path

from sniffer.capture.source import Clock
from sniffer.tap.health import Health, Silence
from sniffer.tui.lines import Line, Span
from sniffer.watch.board import Board
from sniffer.watch.health_text import SILENCES, bitrate_text
from sniffer.watch.replay import Replay
from sniffer.wording.plain import plural

_SILENCE_ROLES = {Silence.VERIFIED: "good", Silence.REQUESTED: "warning", Silence.NONE: "error bold"}


def _silence(health: Health) -> Span:
    if health.lost_because:
        return "silence not known", "warning"
    return SILENCES[health.silence], _SILENCE_ROLES.get(health.silence, "")


def _of_tap(health: Health, is_done: bool) -> Iterator[Span]:
    if is_done:
        yield " ENDED ", "on-foreground bold"
    elif health.lost_because:
        yield " NO ADAPTER ", "on-error bold"
    else:
        yield (" NOT SAVING ", "on-error bold") if health.disk_trouble else (" ● REC ", "on-success bold")
    yield _silence(health)
    yield (plural(health.frames, "frame") if is_done else f"{health.frames_per_s:,} frames/s"), ""
    yield plural(health.gaps, "gap") * bool(health.gaps), "warning"
    yield plural(health.error_frames, "error frame") * bool(health.error_frames), "warning"
    yield bitrate_text(health), "muted"


def _of_file(board: Board, replay: Replay | None, is_done: bool) -> Iterator[Span]:
    if replay:
        state = "REPLAY ENDED" if is_done else "PAUSED" if replay.is_paused else "REPLAY"
        yield f" {state} ", "on-warning bold" if state == "PAUSED" else "on-primary bold"
        yield f"speed {replay.speed:g}x" * (not is_done), "bold"
    elif not is_done:
        yield f" READING {board.progress:.0%} ", "on-primary bold"
    yield plural(sum(source.frames for source in board.sources), "frame"), ""


def in_a_line(board: Board, name: str, replay: Replay | None, is_done: bool) -> Line:
    """The name comes last, because it may be long and the rest must stay in sight."""
    parts = _of_tap(board.health, is_done) if board.health else _of_file(board, replay, is_done)
    return [span for part in (*parts, (name, "muted")) if part[0] for span in (part, ("  ", ""))][:-1]


def in_full(board: Board, folder: Path | None) -> tuple[list[Line], str]:
    """Lines and their title."""
    entry, health = board.shown, board.health
    if health:
        rows = {
            "Adapter": ("lost", "error bold")
            if health.lost_because
            else (board.sources[-1].capture.source, ""),
            "Mode": _silence(health),
            "Bit rate": (bitrate_text(health) or "-", ""),
            "Time": ("by the computer" if health.clock is Clock.HOST else "by the adapter", ""),
            "Frames": (f"{health.frames:,}", ""),
            "Errors": (plural(health.error_frames, "error frame"), "warning" * bool(health.error_frames)),
            "Gaps": (str(health.gaps), "warning" * bool(health.gaps)),
            "Saving": (health.disk_trouble, "error bold") if health.disk_trouble else (str(folder), ""),
        }
    elif entry:
        capture = entry.source.capture
        rows = {
            "Source": (Path(capture.source).name, ""),
            "Format": (capture.format, ""),
            "Channel": (entry.key.channel, ""),
            "Frames": (f"{entry.first_frame:,} to {entry.last_frame:,}", ""),
            "Charges": (str(sum(other.source is entry.source for other in board.charges)), ""),
        }
    else:
        rows = {}
    return [[(f"{label:<9}", "muted"), span] for label, span in rows.items()], "Tap" if health else "Log"
