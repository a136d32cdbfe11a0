"""What was wrong with a file or a recording as a whole."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sniffer.analysis.findings import MOST_FRAMES, Finding, Rule, Sentence, Severity, duration
from sniffer.analysis.rules.registry import check
from sniffer.analysis.sessions.stream import SessionStream
from sniffer.capture.source import Clock, Flaw, ReadNotes, Removal, RemovalCause
from sniffer.language import Words

# fmt: off
CAPTURE_NO_TIME = Rule("capture.no_time", Severity.INFO, None,
    Words("The log has no usable time", "记录没有可用的时间"),
    Sentence("The log has no usable time, so timing could not be judged: only order and content.",
             "记录没有可用的时间，无法判断时序，只检查了顺序和内容。"))
CAPTURE_TIME_BACKWARDS = Rule("capture.time_backwards", Severity.WARNING, None,
    Words("Timestamps jump back", "时间戳回跳"),
    Sentence("Timestamps jump back. No wait is measured across a jump.",
             "时间戳回跳。跨越回跳的等待不计时。"))
CAPTURE_BORROWED_TIME = Rule("capture.borrowed_time", Severity.INFO, None,
    Words("Frames are timed by their neighbours", "部分帧的时间取自相邻帧"),
    Sentence("Frames with no stamp, or one from another clock, were timed by their neighbours; the first is "
             "frame {place}.",
             "没有时间戳或时间戳来自另一时钟的帧，取相邻帧的时间；第一处是第 {place} 帧。"))
CAPTURE_REORDERED = Rule("capture.reordered", Severity.INFO, None,
    Words("The file is not in the order of time", "文件未按时间顺序存储"),
    Sentence("The file is not stored in the order of time. Its frames were put in that order, and are "
             "numbered in it.",
             "文件未按时间顺序存储。各帧已按时间重排，并按此顺序编号。"))
CAPTURE_SKIPPED_LINES = Rule("capture.skipped_lines", Severity.WARNING, None,
    Words("Lines of the file could not be read", "文件中有无法读取的行"),
    Sentence("Lines could not be read and were skipped, the first at line {place}.",
             "有些行无法读取，已跳过；第一处在第 {place} 行。"))
CAPTURE_NOT_SENT = Rule("capture.not_sent", Severity.INFO, None,
    Words("The logger marks frames as not sent", "记录仪将部分帧标为发送失败"),
    Sentence("Frames that the logger marks as not sent were left out, the first at line {place}.",
             "记录仪标为发送失败的帧已略去；第一处在第 {place} 行。"))
CAPTURE_DAMAGED = Rule("capture.damaged", Severity.WARNING, None,
    Words("The file is damaged or cut short", "文件损坏或不完整"),
    Sentence("The file is damaged near byte {place}; all that is whole was read.",
             "文件在第 {place} 字节附近损坏；完好的部分均已读取。"))
CAPTURE_OVERRUN = Rule("capture.overrun", Severity.WARNING, None,
    Words("The logger says that it lost frames", "记录仪报告丢帧"),
    Sentence("The logger says that it lost frames, first after frame {place}.",
             "记录仪报告丢帧，第一处在第 {place} 帧之后。"))
CAPTURE_DISCONNECTED = Rule("capture.disconnected", Severity.WARNING, None,
    Words("The tap lost its adapter for a while", "适配器曾断开"),
    Sentence("The tap lost its adapter, first after frame {place}. The log has a gap there.",
             "适配器曾断开，第一处在第 {place} 帧之后。记录在此有空缺。"))
CAPTURE_REPLACED = Rule("capture.replaced", Severity.WARNING, None,
    Words("A followed log was cut or replaced", "所跟随的日志被截断或替换"),
    Sentence("The followed log was cut or replaced, first after frame {place}. Frames may be missing there.",
             "所跟随的日志被截断或替换，第一处在第 {place} 帧之后。此处可能缺帧。"))
CAPTURE_CLOCK_JUMP = Rule("capture.clock_jump", Severity.INFO, None,
    Words("The adapter's clock wrapped or was reset", "适配器时钟回绕或被复位"),
    Sentence("The adapter's clock wrapped, jumped or was reset, first after frame {place}. The computer's "
             "clock bridges that gap.",
             "适配器时钟回绕、跳变或被复位，第一处在第 {place} 帧之后。此处以电脑时钟衔接。"))
CAPTURE_HOST_TIME = Rule("capture.host_time", Severity.INFO, None,
    Words("The computer, not the adapter, timed the frames", "帧的时间由电脑而非适配器给出"),
    Sentence("The computer timed the frames as they arrived, so waits may be off by {measured}.",
             "帧的时间由电脑在收到时给出，等待时间可能有 {measured} 的误差。"))
CAPTURE_UNFINISHED = Rule("capture.unfinished", Severity.INFO, None,
    Words("A recording was not closed, or is still going", "录制未正常结束，或仍在进行"),
    Sentence("This recording was not closed, or is still going. It holds up to frame {place}.",
             "此录制未正常结束，或仍在进行。已录到第 {place} 帧。"))
CAPTURE_NO_SESSION = Rule("capture.no_session", Severity.WARNING, None,
    Words("The log holds no charge", "记录中没有充电过程"),
    Sentence("The log holds no dialogue between a charger (0x56 or 0xE5) and a vehicle (0xF4).",
             "记录中没有充电机（0x56 或 0xE5）与车辆（0xF4）之间的通信。"))
CAPTURE_REMOVED = Rule("capture.removed", Severity.INFO, None,
    Words("Frames were removed on purpose", "部分帧被有意删除"),
    Sentence("To stay within --max-disk, the recorder removed the frames up to {place} ({charges}). "
             "The recording's tables still hold every verdict.",
             "为不超出 --max-disk，录制程序删除了第 {place} 帧及之前的帧（{charges}）。"
             "录制的数据表仍保有全部结论。"))
_NOT_KEPT = Sentence(
    "With --keep failed, the recorder removed the frames outside failed charges ({charges}). "
    "The recording's tables still hold every verdict.",
    "按 --keep failed，录制程序删除了失败充电之外的帧（{charges}）。录制的数据表仍保有全部结论。")
_SELECTED = Sentence(
    "This is a part of a log, exported with --charge, --from or --to. Its tables hold the verdicts on the "
    "whole log; what is worked out here rests on the part alone.",
    "这是用 --charge、--from 或 --to 导出的部分日志。其数据表保有依据完整日志得出的结论；"
    "此处重新分析的结果只依据这一部分。")
CAPTURE_REMARK = Rule("capture.remark", Severity.INFO, None,
    Words("A remark on how an input or an option was read", "关于输入或选项读取方式的说明"),
    Sentence("{text}", "{text}"))
CAPTURE_DOUBT = Rule("capture.doubt", Severity.WARNING, None,
    Words("The file may have been misread", "文件的读取结果可能有误"), Sentence("{text}", "{text}"))
_TRUNCATED = Sentence(
    "The file is cut short at byte {place}; all that is whole was read.",
    "文件在第 {place} 字节处被截断；完好的部分均已读取。")
_DAMAGED_SHEET = Sentence(
    "A sheet is damaged from row {place} on; all before it was read.",
    "工作表自第 {place} 行起损坏；此前的内容均已读取。")
_DAMAGED_AFTER = Sentence(
    "The file is damaged after frame {place}; all before it was read.",
    "文件在第 {place} 帧之后损坏；此前的内容均已读取。")
_LOST_PART = Sentence(
    "A part of the stored frames is missing or damaged, first after frame {place}; all others were read.",
    "已保存的帧有一部分缺失或损坏，第一处在第 {place} 帧之后；其余均已读取。")
# fmt: on

_FLAWS = {
    Flaw.UNREADABLE_LINE: (CAPTURE_SKIPPED_LINES, None),
    Flaw.DAMAGED: (CAPTURE_DAMAGED, None),
    Flaw.TRUNCATED: (CAPTURE_DAMAGED, _TRUNCATED),
    Flaw.DAMAGED_SHEET: (CAPTURE_DAMAGED, _DAMAGED_SHEET),
    Flaw.DAMAGED_AFTER: (CAPTURE_DAMAGED, _DAMAGED_AFTER),
    Flaw.LOST_PART: (CAPTURE_DAMAGED, _LOST_PART),
    Flaw.BORROWED_TIME: (CAPTURE_BORROWED_TIME, None),
    Flaw.NOT_SENT: (CAPTURE_NOT_SENT, None),
    Flaw.REORDERED: (CAPTURE_REORDERED, None),
    Flaw.OVERRUN: (CAPTURE_OVERRUN, None),
    Flaw.DISCONNECTED: (CAPTURE_DISCONNECTED, None),
    Flaw.REPLACED: (CAPTURE_REPLACED, None),
    Flaw.CLOCK_JUMP: (CAPTURE_CLOCK_JUMP, None),
    Flaw.UNFINISHED: (CAPTURE_UNFINISHED, None),
}


class FileState(NamedTuple):
    """What reading a capture has shown so far."""

    stream: SessionStream
    notes: ReadNotes


def _removed(removals: list[Removal]) -> Iterator[Finding]:
    for cause, sentence in (
        (RemovalCause.KEEP, _NOT_KEPT),
        (RemovalCause.MAX_DISK, None),
        (RemovalCause.SELECTION, _SELECTED),
    ):
        if own := [removal for removal in removals if removal.cause is cause]:
            count = len({removal.session for removal in own} - {None})
            charges = Words("those of {} charge" + "s" * (count != 1), "涉及 {} 次充电").format(count)
            arguments = {"place": max(removal.last_frame for removal in own), "charges": charges}
            yield Finding(CAPTURE_REMOVED, arguments=arguments, own_sentence=sentence)


@check(
    *(rule for rule, _ in _FLAWS.values()),
    CAPTURE_NO_TIME,
    CAPTURE_HOST_TIME,
    CAPTURE_TIME_BACKWARDS,
    CAPTURE_NO_SESSION,
    CAPTURE_REMOVED,
    CAPTURE_REMARK,
    CAPTURE_DOUBT,
)
def check_file(state: FileState) -> Iterator[Finding]:
    """Reports the flaws that reading the capture has met."""
    stream, notes = state
    if not stream.has_time and not (notes.excerpt and not stream.frame_count):
        yield Finding(CAPTURE_NO_TIME)
    if notes.clock is Clock.HOST:
        measured = duration(Clock.HOST.jitter_us)
        yield Finding(CAPTURE_HOST_TIME, measured=measured)
    for flaw, found in sorted(notes.flaws.items()):
        gaps = (gap.frame for gap in notes.gaps if gap.cause is flaw and gap.frame)
        yield Finding(
            _FLAWS[flaw][0],
            frames=tuple(islice(gaps, MOST_FRAMES)),
            count=found.count,
            arguments={"place": found.first_place},
            own_sentence=_FLAWS[flaw][1],
        )
    if jumps := sorted(frame for channel in stream.channels.values() for frame in channel.clock.jump_frames):
        frames = tuple(jumps[:MOST_FRAMES])
        yield Finding(CAPTURE_TIME_BACKWARDS, frames=frames, count=len(jumps))
    for rule, texts in ((CAPTURE_DOUBT, notes.doubts), (CAPTURE_REMARK, notes.remarks)):
        # A copy, because the reader's thread may be adding to them.
        yield from (Finding(rule, subject=text.english, arguments={"text": text}) for text in list(texts))
    yield from _removed(notes.excerpt.removals if notes.excerpt else [])
    if not stream.session_count and not (notes.excerpt and notes.excerpt.sessions):
        yield Finding(CAPTURE_NO_SESSION)
