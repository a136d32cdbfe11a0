"""Where the frames come from, and how that is going."""

from collections.abc import Iterator
from pathlib import Path

from sniffer.capture.source import Clock
from sniffer.language import say
from sniffer.tap.health import Health, ListenOnly
from sniffer.tui.lines import Line, Span
from sniffer.watch.health_text import LISTEN_ONLY_TEXTS, bitrate_text
from sniffer.watch.replay import Replay
from sniffer.watch.view_model import ViewModel
from sniffer.wording.plain import counted, padded

_SILENCE_ROLES = {ListenOnly.VERIFIED: "good", ListenOnly.REQUESTED: "warning", ListenOnly.NONE: "error bold"}


def _silence(health: Health) -> Span:
    if health.lost_because:
        return say("silence not known", "是否只听未知"), "warning"
    return str(LISTEN_ONLY_TEXTS[health.listen_only]), _SILENCE_ROLES.get(health.listen_only, "")


def _of_tap(health: Health, is_done: bool) -> Iterator[Span]:
    if is_done:
        yield say(" ENDED ", " 已结束 "), "on-foreground bold"
    elif health.lost_because:
        yield say(" NO ADAPTER ", " 无适配器 "), "on-error bold"
    else:
        yield (
            (say(" NOT SAVING ", " 未在保存 "), "on-error bold")
            if health.disk_trouble
            else (say(" ● REC ", " ● 录制 "), "on-success bold")
        )
    yield _silence(health)
    yield (
        (
            counted(health.frames, "frame", "帧")
            if is_done
            else f"{health.frames_per_s:,} {say('frames', '帧')}/s"
        ),
        "",
    )
    yield counted(health.gaps, "gap", "处空缺") * bool(health.gaps), "warning"
    yield counted(health.error_frames, "error frame", "个错误帧") * bool(health.error_frames), "warning"
    yield bitrate_text(health), "muted"


def _of_file(model: ViewModel, replay: Replay | None, is_done: bool) -> Iterator[Span]:
    if replay:
        if is_done:
            yield say(" REPLAY ENDED ", " 回放结束 "), "on-primary bold"
        elif replay.is_paused:
            yield say(" PAUSED ", " 已暂停 "), "on-warning bold"
        else:
            yield say(" REPLAY ", " 回放 "), "on-primary bold"
        yield f"{say('speed', '速度')} {replay.speed:g}x" * (not is_done), "bold"
    elif not is_done:
        yield f" {say('READING', '读取中')} {model.progress:.0%} ", "on-primary bold"
    yield counted(sum(source.frames for source in model.sources), "frame", "帧"), ""


def in_a_line(model: ViewModel, name: str, replay: Replay | None, is_done: bool) -> Line:
    """Returns the status of the source as one line. Its name comes last, because it may be long."""
    parts = _of_tap(model.health, is_done) if model.health else _of_file(model, replay, is_done)
    return [span for part in (*parts, (name, "muted")) if part[0] for span in (part, ("  ", ""))][:-1]


def in_full(model: ViewModel, folder: Path | None) -> tuple[list[Line], str]:
    """Returns the lines of the full status, and their title."""
    entry, health = model.shown, model.health
    if health:
        is_followed = health.listen_only is ListenOnly.OTHER_TOOL
        stamper = say("by the log", "由日志给出") if is_followed else say("by the adapter", "由适配器给出")
        rows = {
            say("Log", "日志") if is_followed else say("Adapter", "适配器"): (
                say("lost", "已断开"),
                "error bold",
            )
            if health.lost_because
            else (model.sources[-1].capture.source, ""),
            say("Mode", "模式"): _silence(health),
            say("Bit rate", "波特率"): (bitrate_text(health) or "-", ""),
            say("Time", "时间"): (
                say("by the computer", "由电脑给出") if health.clock is Clock.HOST else stamper,
                "",
            ),
            say("Frames", "帧"): (f"{health.frames:,}", ""),
            say("Errors", "错误"): (
                counted(health.error_frames, "error frame", "个错误帧"),
                "warning" * bool(health.error_frames),
            ),
            say("Gaps", "空缺"): (str(health.gaps), "warning" * bool(health.gaps)),
            say("Saving", "保存到"): (health.disk_trouble, "error bold")
            if health.disk_trouble
            else (str(folder), ""),
        }
    elif entry:
        capture = entry.source.capture
        rows = {
            say("Source", "来源"): (Path(capture.source).name, ""),
            say("Format", "格式"): (capture.format, ""),
            say("Channel", "通道"): (entry.key.channel, ""),
            say("Frames", "帧"): (f"{entry.first_frame:,}{say(' to ', '～')}{entry.last_frame:,}", ""),
            say("Charges", "充电次数"): (
                str(sum(other.source is entry.source for other in model.charges)),
                "",
            ),
        }
    else:
        rows = {}
    return [[(padded(label, 9), "muted"), span] for label, span in rows.items()], say(
        "Tap", "监听"
    ) if health else say("Log", "记录")
