"""What makers add to V1.1, and how to tell that a charge uses it. Most codes here are sniffer's own."""

from collections.abc import Mapping
from functools import partial

from sniffer.arrays import Mask
from sniffer.protocols.messages import SIDES, Coding, FrameColumns, Message, Signal, Variant
from sniffer.ragged import Ragged

_C, _B = SIDES
OFFSET_STEP_A, OFFSET_STEPS = 100, range(4, 21)
_added = partial(
    Message, priority=6, length=8, period_ms=None, clause="", is_optional=True, is_form_known=False
)
_discharge, _guns = (partial(_added, variant=variant) for variant in (Variant.DISCHARGE, Variant.MULTI_GUN))


def _is_offset_reply(frames: FrameColumns) -> Mask:
    steps, is_filled = frames.data & 0xFF, (frames.length <= 2) | (frames.data >> 16 == (1 << 48) - 1)
    matches: Mask = is_filled & (steps >= OFFSET_STEPS[0]) & (steps <= OFFSET_STEPS[-1])
    return matches


def _offset_signals(unanswered: str) -> tuple[Signal, ...]:
    return (
        Signal(
            0, 8, None, "offset", "Size of the current offset", "电流偏移量", Coding(OFFSET_STEP_A, 0, "A")
        ),
        Signal(8, 4, None, "guns", "Guns plugged in", "插枪数量"),
        Signal(
            12,
            2,
            None,
            "answer",
            "Answer",
            "应答",
            Coding(choices={0: unanswered, 1: "differs", 3: "agreed"}),
        ),
    )


MESSAGES = (
    _added(
        "CFC",
        "Offer of a current offset",
        "充电机电流偏移量",
        0x3000,
        sender=_C,
        signals=_offset_signals("offered"),
        variant=Variant.HIGH_CURRENT,
    ),
    _added(
        "BFC",
        "Reply on the current offset",
        "车辆电流偏移量",
        0x3100,
        sender=_B,
        signals=_offset_signals("waiting"),
        variant=Variant.HIGH_CURRENT,
        matches=_is_offset_reply,
    ),
    _discharge("ERD", "Discharge request", "放电请求", 0x3200, sender=_C, length=11, is_long_only=True),
    _discharge("BDR", "Discharge reply", "放电应答", 0x3100, sender=_B, length=12, is_long_only=True),
    _discharge("BDC", "Discharge limits", "放电限值", 0x3600, sender=_B),
    _discharge(
        "BDST",
        "Vehicle stops a discharge",
        "车辆中止放电",
        0x3900,
        priority=4,
        sender=_B,
        matches=lambda frames: frames.can_id >> 26 == 4,
    ),
    _discharge("EDST", "Equipment stops a discharge", "设备中止放电", 0x3A00, priority=4, sender=_C),
    _discharge("ESD", "Discharge totals", "放电统计", 0x3D00, sender=_C),
    _discharge("CDC", "V2G handshake of the charger", "充电机V2G握手", 0x2800, sender=_C),
    _discharge(
        "BDCI",
        "V2G capability of the vehicle",
        "车辆V2G能力",
        0x2900,
        sender=_B,
        length=28,
        is_long_only=True,
    ),
    # With 8 bytes, this may as well be a gateway's connector temperatures.
    _discharge(
        "BCPP",
        "V2G limits of the battery",
        "电池放电参数",
        0x3000,
        sender=_B,
        length=7,
        matches=lambda frames: frames.length == 7,
    ),
    _discharge("CMLP", "V2G limits of the charger", "充电机放电能力", 0x3100, sender=_C),
    _discharge("CCD", "V2G direction command", "充放电方向指令", 0x3200, sender=_C),
    _discharge(
        "BCSP",
        "V2G state of the battery",
        "电池放电状态",
        0x3400,
        priority=7,
        sender=_B,
        matches=lambda frames: frames.can_id >> 26 == 7,
    ),
    _discharge("CSDP", "V2G totals", "放电统计数据", 0x3300, sender=_C),
    _guns("CIMR", "Insulation monitor request", "绝缘监测请求", 0x5500, sender=_C),
    _guns("BIMS", "Insulation monitor state", "绝缘监测状态", 0x5600, sender=_B),
    _guns("CGC", "Gun change request", "插拔枪请求", 0x5700, sender=_C),
    _guns("BGC", "Gun change state", "插拔枪状态", 0x5800, sender=_B),
    _guns("CGI", "Current per gun", "各枪电流", 0x5900, sender=_C),
    _guns("CSC", "Scenario request", "场景请求", 0x6100, sender=_C),
    _guns("BSC", "Scenario reply", "场景应答", 0x6200, sender=_B),
)
_VARIANT_OF = {
    message.code: message.variant for message in MESSAGES if message.variant is not Variant.HIGH_CURRENT
}


def variants(payloads: Mapping[str, Ragged], is_padded: bool) -> set[Variant]:
    """Returns the makers' additions that a session uses, from its payloads by message code."""
    found: set[Variant] = {variant for code in payloads if (variant := _VARIANT_OF.get(code))}
    replies = payloads.get("BFC")
    if replies and (reply := replies[len(replies) - 1])[1:] and 1 < reply[1] & 0xF < 0xF:
        found.add(Variant.MULTI_GUN)
    # A converter in a CCS charger has no battery to speak of yet, and uses the bytes after the message.
    greeting = payloads["BHM"][0] if "BHM" in payloads else b""
    if greeting[:2] == b"\0\0" and greeting[2:].strip(b"\xff") and not is_padded:
        found.add(Variant.GATEWAY)
    return found
