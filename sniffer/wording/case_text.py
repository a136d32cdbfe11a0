"""The conformance cases of a charge as records."""

from typing import Any

from sniffer.analysis.verdict.conformance import CaseResult, Reason
from sniffer.language import Words, say
from sniffer.wording.finding_text import finding_text

NO_CERTIFICATION = Words(
    "A listener's result is no certification: it provokes no case, and sees neither side's contactors or "
    "terminals.",
    "监听得到的结果不是认证：监听无法触发测试例，也看不到双方的接触器和端子。",
)
_REASONS = {
    Reason.OTHER_EDITION: Words(
        "This side does not speak V1.1, for which the cases are written.",
        "该方不是 V1.1，而测试例是针对 V1.1 的。",
    ),
    Reason.ONE_SIDED: Words("The log holds one side only.", "记录只有一方的帧。"),
    Reason.COARSE_TIME: Words(
        "It arose, but the log's time cannot prove the result.", "情形已出现，但记录的时间不足以证明结果。"
    ),
    Reason.UNFINISHED: Words("It arose, but the log does not hold all of it.", "情形已出现，但记录不完整。"),
    Reason.OFF_THE_BUS: Words("A listener cannot see this case.", "监听无法观察此测试例。"),
    Reason.TOO_EARLY: Words("The timeout was reported before it had run out.", "尚未超时即报告超时。"),
    Reason.NOT_KEPT_UP: Words(
        "The side did not keep sending while it waited.", "等待期间没有持续发送应发的报文。"
    ),
    Reason.WENT_ON: Words(
        "Charging began, though the vehicle was no longer ready.", "车辆已不再就绪，却开始了充电。"
    ),
}


def _milliseconds(microseconds: float) -> float:
    return round(microseconds / 1000, 1)


def case_record(case_result: CaseResult) -> dict[str, Any]:
    texts = [
        *dict.fromkeys(map(finding_text, case_result.findings)),
        *([_REASONS[case_result.reason]] if case_result.reason else []),
    ]
    frames = [frame for finding in case_result.findings for frame in finding.frames[:2]] or case_result.frames
    return {
        "case": case_result.case.id,
        "side": case_result.case.side.value,
        "result": case_result.result.value,
        "title": say(case_result.case.title, case_result.case.chinese),
        "periods_ms": {code: _milliseconds(period_us) for code, period_us in case_result.periods_us.items()},
        "reaction_ms": None if case_result.reaction_us is None else _milliseconds(case_result.reaction_us),
        "rules": list(dict.fromkeys(finding.rule.id for finding in case_result.findings)),
        "frames": sorted(set(frames)),
        "text": say(" ", "").join(map(str, texts)) or None,
    }
