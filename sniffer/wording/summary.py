"""The verdict on a charge in two or three sentences: how far it got, what ended it, and what to do."""

from sniffer.analysis.findings import Finding, Severity, duration
from sniffer.analysis.rules import SENTENCES
from sniffer.analysis.rules.culprit import Why
from sniffer.analysis.rules.output import VALUE_OUTPUT_ABOVE_DEMAND, VALUE_SIDES_APART
from sniffer.analysis.stream import Stream
from sniffer.analysis.verdict import Charge, Outcome
from sniffer.arrays import SECOND_US
from sniffer.language import say
from sniffer.protocols.concerns import Concern
from sniffer.protocols.messages import Phase
from sniffer.wording.advice import suggestion
from sniffer.wording.sentences import as_sentences, finding_text, names, why
from sniffer.wording.terms import listed, side_name, term

_NOTABLE = (Concern.RANGE, Concern.NO_CURRENT, Concern.DERATING)
# These have no one moment.
_LASTING = (*_NOTABLE, Concern.PAUSE, Concern.REACTION)
# Below this share of the time, a charger that gave less than it could is not why the charge was slow.
_NOTABLE_SHARE = 0.25


def _how_far(charge: Charge) -> str:
    if charge.has_charged:
        time, is_dry = duration(charge.pace.charging_us), charge.pace.has_flowed is False
        if is_dry:
            if not charge.pace.charging_us:
                return say(" in the charging phase with no current", "在没有电流的充电阶段")
            return say(
                f" after {time} in the charging phase with no current",
                f"进入充电阶段 {time}（始终没有电流）后",
            )
        if not charge.pace.charging_us:
            return say(" while charging", "在充电阶段")
        return say(f" after {time} of charging", f"充电 {time} 后")
    until = max(charge.cause.frames) if charge.cause else charge.last_frame
    reached = [
        span.phase for span in charge.phases if span.phase is not Phase.END and span.first_frame <= until
    ]
    return say(f" in the {reached[-1]} phase", f"在{term(reached[-1])}阶段") if reached else ""


def _stop(charge: Charge) -> str:
    """Who stopped it, and why."""
    if not charge.stop or not charge.stopped_by:
        return ""
    side, reasons = (
        side_name(charge.stopped_by),
        "" if charge.stop.is_only_answer else names(charge.stop.flags),
    )
    if not charge.protocol.are_reasons_known:
        return say(f"stopped by {side}", f"由{side}中止")
    reasons = reasons or say("the log shows no reason", "记录中没有原因")
    return say(f"stopped by {side} ({reasons})", f"由{side}中止（{reasons}）")


def _unfinished(charge: Charge) -> str:
    phases = [span.phase for span in charge.phases]
    if phases == [Phase.END]:
        stop = _stop(charge) and say(", ", "，") + _stop(charge)
        return say("the log holds only the end of a charge", "记录中只有一次充电的结尾") + stop
    if phases[-1:] == [Phase.END] and charge.stop:
        return say(
            f"{_stop(charge) or 'stopped'} before charging began", f"充电开始前即{_stop(charge) or '中止'}"
        )
    if phases[-1:] == [Phase.END] and charge.has_charged:
        return say(
            "the charge ended, but its stop messages are not in the log",
            "充电已结束，但记录中没有中止充电报文",
        )
    where = _how_far(charge)
    if charge.is_cut:
        return say(f"the dialogue still goes on{where}", f"{where}通信仍在继续")
    return say(
        f"the dialogue ends{where}, without a stop or a fault",
        f"记录在{where.removeprefix('在')}结束，没有中止，也没有故障",
    )


def _opening(charge: Charge) -> str:
    where, stop = _how_far(charge), _stop(charge)
    if charge.outcome is Outcome.INCOMPLETE:
        text = say("Incomplete: ", "不完整：") + _unfinished(charge)
    elif charge.outcome is Outcome.FAILED:
        text = say(f"Failed{where}", f"{where}失败")
    else:
        text = say(f"Completed{where}{stop and ', and '}{stop}", f"{where}正常完成{stop and '，'}{stop}")
    remarks = []
    if count := charge.retries:
        times = "once" if count == 1 else f"{count} times"
        remarks.append(say(f"the handshake was repeated {times}", f"重新握手 {count} 次"))
    if not charge.is_timed:
        remarks.append(say("timing could not be judged", "无法判断时序"))
    return text + "".join(say("; ", "；") + remark for remark in remarks) + say(".", "。")


def _at(time_us: int | None, charge: Charge, stream: Stream) -> str:
    seconds = stream.seconds(time_us) if charge.is_timed else None
    return "" if seconds is None else f"{seconds:.1f} s"


def _later(length_us: int, charge: Charge) -> str:
    if not charge.is_timed or length_us < SECOND_US // 20:
        return ""
    length = duration(length_us) if length_us > 10 * SECOND_US else f"{length_us / SECOND_US:.1f} s"
    return say(f" {length} later", f"在 {length} 后")


def _timeout_account(cause: Finding, charge: Charge, stream: Stream) -> str:
    timer, wait, culprit, claim = (cause.details[key] for key in ("timer", "wait", "culprit", "claim"))
    text, at, later = why(cause), _at(cause.details["since_us"], charge, stream), ""
    if (gap := cause.details["gap"]) and culprit.why in (Why.STOPPED, Why.LATE):
        side = side_name(culprit.party)
        text = say(f"{side} sent no {culprit.event} for {gap}", f"{side}有 {gap} 没有发送 {culprit.event}")
    if timer.repeats and at and culprit.why in (Why.STOPPED, Why.LATE):
        text = say(f"{text} at {at}", f"{at} 时{text}")
        later = _later(claim.at.clock_us - wait.start.clock_us, charge) if claim else ""
    elif cause.measured:
        later = say(f" after {cause.measured}", f"等待 {cause.measured} 后")
    if (
        (unsent := cause.details["unsent_stop"])
        and culprit.why is Why.STOPPED
        and cause.concern is Concern.CONTROLLER
    ):
        text += say(f" and never sent {unsent}", f"，也没有发送 {unsent}")
    waiter, what = (
        side_name(timer.waiter),
        "" if culprit.event.code == timer.awaited.code else f" {timer.awaited} ",
    )
    if not timer.flag and not claim:
        return text + say(f"; the limit is {cause.expected}.", f"；限值为 {cause.expected}。")
    if claim:
        return text + say(
            f"; {waiter} reported the{what or ' '}timeout{later}.", f"；{waiter}{later}报告{what}超时。"
        )
    limit = cause.expected
    return text + say(
        f"; {waiter} reported no timeout, though the limit is {limit}.",
        f"；限值为 {limit}，但{waiter}没有报告超时。",
    )


def _reaction(cause: Finding, charge: Charge) -> str:
    """The stop or error message that the cause led to, unless the cause is that message."""
    notice = charge.reaction
    if not notice or not cause.at or notice.at <= cause.at or notice.at.frame in cause.frames:
        return ""
    side, flags = (
        side_name(notice.side),
        "" if notice.is_only_answer else names(notice.faults or notice.flags),
    )
    if notice is not charge.stop:
        return say(f"; {side} then sent {notice.code}", f"；{side}随后发出 {notice.code}")
    flags = flags and say(f" ({flags})", f"（{flags}）")
    return say(f"; {side} then stopped{flags}", f"；{side}随后中止{flags}")


def _account(finding: Finding, charge: Charge, stream: Stream) -> str:
    if finding.wording == "timeout":
        return _timeout_account(finding, charge, stream)
    text = finding_text(finding)
    if finding is charge.cause:
        text = text[:-1] + _reaction(finding, charge) + text[-1]
    if finding.concern in _LASTING or not (at := _at(finding.time_us, charge, stream)):
        return text
    return say(
        f"At {at}, {text[0].lower() + text[1:] if text.startswith(('The ', 'Once ')) else text}",
        f"{at} 时，{text}",
    )


def _is_notable(finding: Finding, charge: Charge) -> bool:
    if finding.concern is Concern.DERATING:
        return charge.pace.share_below_both >= _NOTABLE_SHARE
    if finding.rule is VALUE_OUTPUT_ABOVE_DEMAND and any(
        other.rule is VALUE_SIDES_APART and other.subject == finding.subject for other in charge.findings
    ):
        # It rests on a measurement that the other side disputes.
        return False
    if (
        finding.severity is Severity.WARNING
        and finding.concern
        and finding.rule.id.startswith(("fault.", "value."))
    ):
        return True
    is_about_the_end = finding.wording == "fault.stop.later" or (
        finding.wording == "timeout" and finding.details["claim"]
    )
    return bool(finding.severity is Severity.ERROR or finding.concern in _NOTABLE or is_about_the_end)


def _all_clear(charge: Charge) -> str:
    if charge.is_vehicle_silent:
        return say(
            "The vehicle has sent nothing so far. Suggestion: record for longer, and measure the auxiliary "
            "supply (A+, A-).",
            "车辆至此没有发出任何报文。建议：延长记录时间，并测量辅助电源（A+、A-）。",
        )
    if charge.outcome is Outcome.INCOMPLETE:
        if charge.is_cut:
            return str(SENTENCES["capture.cut"])
        if [span.phase for span in charge.phases] == [Phase.END]:
            return say("Suggestion: record from before the plug goes in.", "建议：从插枪之前开始记录。")
        if charge.stop:
            return ""
        return say(
            "Suggestion: to see how it ends, record until the plug is pulled.",
            "建议：一直记录到拔枪，才能看到如何结束。",
        )
    if not charge.protocol.are_reasons_known:
        return say(
            "This protocol's stop reasons and timeouts are not known, so a fault cannot be ruled out.",
            "该协议的中止原因编码和超时时间未知，因此不能排除故障。",
        )
    if charge.stop and charge.stop.is_only_answer:
        return say(
            "The log lacks the stop message that gives the reason, so a fault cannot be ruled out.",
            "记录中没有给出原因的那条中止充电报文，因此不能排除故障。",
        )
    if charge.unsent:
        codes = listed(charge.unsent)
        return say(
            f"No fault was found, but the log lacks {codes}, as when the power or the recording is cut "
            f"early.",
            f"未发现故障，但记录中没有 {codes}，过早断电或停止记录时会如此。",
        )
    if any(finding.severity is Severity.WARNING for finding in charge.findings):
        return say(
            "No fault was found, only deviations that did not stop it.", "未发现故障，只有不影响充电的偏差。"
        )
    return say("No fault was found.", "未发现故障。")


def summary(charge: Charge, stream: Stream) -> str:
    if not charge.protocol.name:
        return say("Incomplete: the protocol is not known. ", "不完整：协议未知。") + str(
            SENTENCES["capture.unknown_protocol" + ".v2" * charge.is_other_generation]
        )
    notable = (found for found in charge.findings if not found.cause and _is_notable(found, charge))
    if finding := charge.cause or min(notable, key=_urgency, default=None):
        rest = _account(finding, charge, stream) + suggestion(finding)
    else:
        rest = _all_clear(charge)
    return as_sentences(say(" ", "").join(filter(None, [_opening(charge), rest])))


def _urgency(finding: Finding) -> tuple[int, bool]:
    return finding.severity.rank, finding.concern is not Concern.RANGE
