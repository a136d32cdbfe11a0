"""The cause of a failed charge in a few words and with no figure, so that like failures can be counted."""

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.lapses import LapseKind
from sniffer.analysis.verdict.result import SessionResult
from sniffer.language import Words, say
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Phase
from sniffer.wording.finding_text import alarm_text, fill, names, why
from sniffer.wording.glossary import term

_STAGES = {
    FaultCategory.WAKE_UP: Words("before the vehicle woke up", "车辆唤醒之前"),
    FaultCategory.INSULATION_TEST: Words("in the insulation test", "绝缘检测时"),
    FaultCategory.RECOGNITION: Words("in recognition", "握手辨识阶段"),
    FaultCategory.PARAMETERS: Words("over the parameters", "核对参数时"),
    FaultCategory.VEHICLE_READY: Words("before the vehicle was ready", "车辆就绪之前"),
    FaultCategory.PRECHARGE: Words("in precharge", "预充时"),
}
_LAPSES = {
    LapseKind.SILENT: Words("{party} fell silent", "{party}静默"),
    LapseKind.CEASED: Words("{party} stopped sending {event}", "{party}停止发送 {event}"),
    LapseKind.NOT_SENT: Words("{party} did not send {event}", "{party}没有发送 {event}"),
    LapseKind.DEAF: Words("{party} did not go on to {event}", "{party}没有继续发送 {event}"),
    LapseKind.RESTARTED: Words("{party} began anew", "{party}重新开始"),
}
_TRANSFER = Words("the transfer of {event} failed", "{event} 的多包传输失败")
_BOTH = Words("both sides", "双方")


def _what(cause: Finding) -> str:
    arguments = cause.arguments
    if lapse := cause.lapse:
        return fill(_LAPSES.get(lapse.kind, _TRANSFER), party=lapse.party or _BOTH, event=lapse.event)
    if "alarm" in arguments:
        return alarm_text(arguments["alarm"], str(cause.measured))
    if "reasons" in arguments:
        return names(first for first, *_ in arguments["reasons"]) or say(
            "stopped with no reason", "中止而未给出原因"
        )
    return why(cause.blame) if cause.blame else str(cause.rule.title)


def _where(cause: Finding, result: SessionResult) -> str:
    category = cause.stage.category if cause.stage else cause.category if cause.wait else None
    if category in _STAGES:
        return str(_STAGES[category])
    if (phase := result.last_phase) is Phase.CHARGING:
        return say("while charging", "充电时")
    return say(f"in {'the ' * (phase is Phase.HANDSHAKE)}{phase}", f"{term(phase)}阶段") if phase else ""


def cause_words(result: SessionResult) -> Words | None:
    """Returns a phrase such as "voltage abnormal in precharge"; None if the charge did not fail."""
    if not (cause := result.cause):
        return None

    def phrase() -> str:
        what, where = _what(cause), _where(cause, result)
        what = what[0].lower() + what[1:] if what[1:2].islower() or what[1:2] == " " else what
        return say(f"{what} {where}".strip(), f"{where}{'：' * bool(where)}{what}")

    return Words.of(phrase)
