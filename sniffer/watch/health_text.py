"""The tap's health in words, for the screen and for plain output alike."""

from collections.abc import Iterator
from typing import NamedTuple

from sniffer.language import Words, say
from sniffer.tap.health import Health, ListenOnly, Symptom

LISTEN_ONLY_TEXTS = {
    ListenOnly.VERIFIED: Words("silence verified", "已确认只听"),
    ListenOnly.REQUESTED: Words("silence requested, not verified", "已请求只听，未确认"),
    ListenOnly.VIRTUAL: Words("virtual bus", "虚拟总线"),
    ListenOnly.OTHER_TOOL: Words("silence is the other tool's business", "是否只听由另一工具决定"),
    ListenOnly.NONE: Words("NOT SILENT: may acknowledge", "非只听：可能发出应答"),
}
_RATES = Words(
    "older equipment may use 50 or 125 kbit/s (-b 50000, -b 125000)",
    "老设备可能用 50 或 125 kbit/s（-b 50000、-b 125000）",
)
_WIRING = Words("the wiring (CAN-H on S+, CAN-L on S-)", "接线（CAN-H 接 S+，CAN-L 接 S-）")
_TERMINATION = Words("the termination (60 ohms across the bus)", "终端电阻（总线两线间 60 Ω）")
_NO_ACK = Words(
    "A tap does not acknowledge, so both sides must be powered.", "监听不发应答，所以双方都必须上电。"
)
_OVER_LIMIT = Words(
    "The recording is larger than --max-disk, and what is left cannot be deleted: the verdicts and the "
    "newest frames.",
    "录制已超出 --max-disk，而剩下的内容（各次充电的结论和最新的帧）不能删除。",
)
_HINTS = {
    Symptom.NO_FRAMES: Words(
        "No frames yet. If a charge is going on, check {1}, {2} and the bit rate: {0}. {3}",
        "尚未收到帧。如果正在充电，请检查{1}、{2}和波特率：{0}。{3}",
    ),
    Symptom.ONLY_ERRORS: Words(
        "Only error frames. Check the bit rate: {0}. Then {1} and {2}. {3}",
        "只有错误帧。请检查波特率：{0}。再检查{1}和{2}。{3}",
    ),
    Symptom.ONE_FRAME_REPEATED: Words(
        "One frame repeats at bus speed: no second node acknowledges it. The other side is off or not "
        "connected.",
        "同一帧以总线速度重复：没有第二个节点应答。另一方未上电或未连接。",
    ),
}


def bitrate_text(health: Health) -> str:
    return f"{health.bitrate / 1000:g} kbit/s" if health.bitrate else ""


def moved_text(after: int) -> str:
    return say(
        "The recording's folder was moved or removed. "
        f"It was made anew, and holds the frames from {after + 1:,} on.",
        f"录制文件夹已被移动或删除。已重新建立，其中是第 {after + 1:,} 帧起的内容。",
    )


class Alert(NamedTuple):
    """A warning about the tap."""

    topic: str
    text: str
    channel: str = ""
    """The channel that it is about, if the tap has several."""

    def __str__(self) -> str:
        return f"{self.channel}{say(': ', '：')}" * bool(self.channel) + self.text


def alerts(health: Health) -> Iterator[Alert]:
    """Yields the warnings about the recording, and about each channel."""
    for each in health.each:
        for topic, text in _of_channel(each):
            yield Alert(topic, text, each.channel * bool(health.channels))
    if cause := health.disk_trouble:
        text = say(
            f"Cannot write the recording: {cause}. Watching goes on.",
            f"无法写入录制文件：{cause}。监听继续。",
        )
        yield Alert("disk", text)
    if health.is_over_limit:
        yield Alert("limit", str(_OVER_LIMIT))
    if health.moved_after is not None:
        yield Alert("folder", moved_text(health.moved_after))


def _of_channel(health: Health) -> Iterator[tuple[str, str]]:
    if cause := health.lost_because:
        again = say(" Reconnecting.", "正在重连。") * health.is_reconnecting
        yield "adapter", say(f"The adapter is lost ({cause}).", f"适配器已断开（{cause}）。") + again
    if health.file_trouble:
        yield "file", str(health.file_trouble)
    if health.notice:
        yield "notice", str(health.notice)
    if health.symptom:
        topic = "no_frames" if health.symptom is Symptom.NO_FRAMES else "bus"
        yield topic, str(_HINTS[health.symptom]).format(_RATES, _WIRING, _TERMINATION, _NO_ACK)
