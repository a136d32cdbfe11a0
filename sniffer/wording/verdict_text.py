"""The verdict on a charge in two or three sentences: how far it got, what ended it, and what to do."""

from dataclasses import replace

from sniffer.analysis.findings import Finding, Severity, WhyMissing, amount, duration
from sniffer.analysis.rules.capture.session import CAPTURE_CUT
from sniffer.analysis.rules.fault.stops import FAULT_STOP
from sniffer.analysis.rules.timeout.per_message import OVERDUE, TIMEOUT_UNREPORTED
from sniffer.analysis.sessions.stream import SessionStream
from sniffer.analysis.verdict.cause import NOTABLE
from sniffer.analysis.verdict.result import Outcome, Partial, SessionResult
from sniffer.language import say
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Phase
from sniffer.wording.advice import suggestion
from sniffer.wording.finding_parts import STAGES
from sniffer.wording.finding_text import as_sentences, finding_text, names, stage_text, why
from sniffer.wording.glossary import listed, side_name, term

# These have no one moment.
_LASTING = (*NOTABLE, FaultCategory.PAUSE, FaultCategory.REACTION)
_OFF_THE_BUS = (FaultCategory.INSULATION_TEST, FaultCategory.PRECHARGE)


def _lacks_start(result: SessionResult) -> bool:
    """Whether the log begins when current was already flowing, so that its figures are not the charge's."""
    return result.partial in (Partial.START, Partial.BOTH) and result.phases[0].phase is Phase.CHARGING


def _missing_start(result: SessionResult) -> str:
    """Says that the start is missing, with what the log holds and what the charger states for the whole."""
    if (
        result.partial not in (Partial.START, Partial.BOTH)
        or not result.phases
        or result.phases[0].phase is Phase.END
    ):
        return ""
    text = say("The log lacks the start of the charge", "记录缺少充电的开头")
    if not _lacks_start(result):
        return text + say(".", "。")
    energy, (minutes, kwh) = result.energy, result.stated_totals
    held = [duration(length_us)] if (length_us := result.charging_time.charging_us) else []
    held += [amount(energy.kwh, "kWh")] if held and energy and energy.source == "output" else []
    stated = [amount(value, unit) for value, unit in ((minutes, "min"), (kwh, "kWh")) if value]
    if figures := say(" and ", "、").join(held):
        text += say(f": it holds {figures}", f"：记录中有 {figures}")
    if figures := say(" and ", "、").join(stated):
        text += say(f", while the charger states {figures} in all", f"，而充电机给出的累计值为 {figures}")
    return text + say(".", "。")


def _how_far(result: SessionResult) -> str:
    if result.has_charged:
        time, is_dry = duration(result.charging_time.charging_us), result.charging_time.has_flowed is False
        if is_dry:
            if not result.charging_time.charging_us or _lacks_start(result):
                return say(" in the charging phase with no current", "在没有电流的充电阶段")
            return say(
                f" after {time} in the charging phase with no current",
                f"进入充电阶段 {time}（始终没有电流）后",
            )
        if not result.charging_time.charging_us or _lacks_start(result):
            return say(" while charging", "在充电阶段")
        return say(f" after {time} of charging", f"充电 {time} 后")
    phase = result.last_phase
    return say(f" in the {phase} phase", f"在{term(phase)}阶段") if phase else ""


def _stop(result: SessionResult) -> str:
    """Who stopped it, and why."""
    if not result.stop or not result.stopped_by:
        return ""
    side, reasons = (
        side_name(result.stopped_by),
        "" if result.stop.is_only_answer else names(result.stop.flags),
    )
    if not result.protocol.has_stop_reasons:
        return say(f"stopped by {side}", f"由{side}中止")
    reasons = reasons or say("the log shows no reason", "记录中没有原因")
    return say(f"stopped by {side} ({reasons})", f"由{side}中止（{reasons}）")


def _unfinished(result: SessionResult) -> str:
    phases = [span.phase for span in result.phases]
    if phases == [Phase.END]:
        stop = _stop(result) and say(", ", "，") + _stop(result)
        return say("the log holds only the end of a charge", "记录中只有一次充电的结尾") + stop
    if phases[-1:] == [Phase.END] and result.stop:
        return say(
            f"{_stop(result) or 'stopped'} before charging began", f"充电开始前即{_stop(result) or '中止'}"
        )
    if phases[-1:] == [Phase.END] and result.has_charged:
        return say(
            "the charge ended, but its stop messages are not in the log",
            "充电已结束，但记录中没有中止充电报文",
        )
    where = _how_far(result)
    if result.is_cut:
        return say(f"the dialogue still goes on{where}", f"{where}通信仍在继续")
    return say(
        f"the dialogue ends{where}, without a stop or a fault",
        f"记录在{where.removeprefix('在')}结束，没有中止，也没有故障",
    )


def _stage(result: SessionResult) -> str:
    """What a side was doing off the bus, unless the sentence of the cause says it."""
    cause = result.cause
    if cause and cause.stage and cause.rule is not FAULT_STOP:
        return say(", {}", "、{}").format(stage_text(cause.stage))
    if not cause or not cause.wait or cause.category not in _OFF_THE_BUS:
        return ""
    return say(", {}", "（{}）").format(STAGES[cause.category])


def _opening(result: SessionResult) -> str:
    where, stop = _how_far(result), _stop(result)
    if result.outcome is Outcome.INCOMPLETE:
        text = say("Incomplete: ", "不完整：") + _unfinished(result)
    elif result.outcome is Outcome.FAILED:
        text = say(f"Failed{where}{_stage(result)}", f"{where}{_stage(result)}失败")
    else:
        where = "" if _lacks_start(result) else where
        text = say(f"Completed{where}{stop and ', and '}{stop}", f"{where}正常完成{stop and '，'}{stop}")
    remarks = []
    if count := result.retries:
        times = "once" if count == 1 else f"{count} times"
        remarks.append(say(f"the handshake was repeated {times}", f"重新握手 {count} 次"))
    if not result.is_timed:
        remarks.append(say("timing could not be judged", "无法判断时序"))
    return text + "".join(say("; ", "；") + remark for remark in remarks) + say(".", "。")


def _at(time_us: int | None, result: SessionResult, stream: SessionStream) -> str:
    seconds = stream.seconds(time_us) if result.is_timed else None
    return "" if seconds is None else f"{seconds:.1f} s"


def _timeout_account(cause: Finding, result: SessionResult, stream: SessionStream) -> str:
    """Who failed to send what, and what the other side did. The wait is the finding's own figure."""
    assert cause.wait and cause.blame
    timer, blame, waited = cause.wait.timer, cause.blame, cause.measured
    text, later = why(blame), say(f" after {waited}", f"等待 {waited} 后") if waited else ""
    has_ceased = timer.repeats and blame.why in (WhyMissing.STOPPED, WhyMissing.LATE)
    if has_ceased and (at := _at(cause.arguments["since_us"], result, stream)):
        text = why(blame._replace(why=WhyMissing.STOPPED))
        if back := _at(cause.arguments["back_us"], result, stream):
            side = side_name(blame.party or "")
            text = say(
                f"{side} sent no {blame.event} from {at} to {back}",
                f"{at} 至 {back} {side}没有发送 {blame.event}",
            )
        else:
            text = say(f"{text} at {at}", f"{at} 时{text}")
        # The report of a wait that had already ended came at another time.
        later = "" if cause.wait.is_met else later
    unsent = cause.arguments["unsent_stop"]
    if unsent and blame.why is WhyMissing.STOPPED and cause.category is FaultCategory.CONTROLLER:
        text += say(f" and never sent {unsent}", f"，也没有发送 {unsent}")
    whose = say(" (from your configuration)", "（来自你的配置文件）") * cause.is_users_limit
    waiter, limit = side_name(timer.waiter), f"{cause.expected}{whose}"
    if cause.report:
        what = "" if blame.event.code == timer.awaited.code else f" {timer.awaited} "
        return text + say(
            f"; {waiter} reported the{what or ' '}timeout{later}.", f"；{waiter}{later}报告{what}超时。"
        )
    if later and not cause.arguments["back_us"]:
        text += say(f", for {waited}", f"，达 {waited}")
    if any(found.rule is TIMEOUT_UNREPORTED and found.party is timer.waiter for found in result.findings):
        return text + say(
            f"; {waiter} reported no timeout in time, though the limit is {limit}.",
            f"；限值为 {limit}，但{waiter}没有及时报告超时。",
        )
    return text + say(f"; the limit is {limit}.", f"；限值为 {limit}。")


def _reaction(cause: Finding, result: SessionResult) -> str:
    """The stop or error message that the cause led to, unless the cause is that message."""
    ending = result.reaction
    if not ending or not cause.at or ending.at <= cause.at or ending.at.frame in cause.frames:
        return ""
    side, flags = (
        side_name(ending.side),
        "" if ending.is_only_answer else names(ending.faults or ending.flags),
    )
    if ending is not result.stop:
        return say(f"; {side} then sent {ending.code}", f"；{side}随后发出 {ending.code}")
    flags = flags and say(f" ({flags})", f"（{flags}）")
    return say(f"; {side} then stopped{flags}", f"；{side}随后中止{flags}")


def _lowered(text: str) -> str:
    """A sentence as it goes on after a comma. The code of a message keeps its capitals."""
    return text[0].lower() + text[1:] if not text[1].isupper() else text


def _account(finding: Finding, result: SessionResult, stream: SessionStream) -> str:
    if finding.sentence is OVERDUE:
        return _timeout_account(finding, result, stream)
    text = finding_text(finding)
    if finding is result.cause:
        first = finding_text(replace(finding, arguments={**finding.arguments, "module": None}))
        text = first[:-1] + _reaction(finding, result) + text[len(first) - 1 :]
    if finding.category in _LASTING or not (at := _at(finding.time_us, result, stream)):
        return text
    return say(
        f"At {at}, {_lowered(text)}",
        f"{at} 时，{text}",
    )


def _all_clear(result: SessionResult) -> str:
    if result.is_vehicle_silent:
        return say(
            "The vehicle has sent nothing so far. Suggestion: record for longer, and measure the auxiliary "
            "supply (A+, A-).",
            "车辆至此没有发出任何报文。建议：延长记录时间，并测量辅助电源（A+、A-）。",
        )
    if result.outcome is Outcome.INCOMPLETE:
        if result.is_cut:
            return str(CAPTURE_CUT.sentence)
        if [span.phase for span in result.phases] == [Phase.END]:
            return say("Suggestion: record from before the plug goes in.", "建议：从插枪之前开始记录。")
        if result.is_unjoined:
            return say(
                "One side began anew right after the charge before, and the other did not join it.",
                "上一次充电刚结束，一方就重新握手，另一方没有参与。",
            )
        if result.stop:
            return ""
        return say(
            "Suggestion: to see how it ends, record until the plug is pulled.",
            "建议：一直记录到拔枪，才能看到如何结束。",
        )
    if not result.protocol.has_stop_reasons:
        return say(
            "This protocol's stop reasons and timeouts are not known, so a fault cannot be ruled out.",
            "该协议的中止原因编码和超时时间未知，因此不能排除故障。",
        )
    if result.stop and result.stop.is_only_answer:
        return say(
            "The log lacks the stop message that gives the reason, so a fault cannot be ruled out.",
            "记录中没有给出原因的那条中止充电报文，因此不能排除故障。",
        )
    codes = listed(result.unsent)
    if result.is_stop_unanswered:
        return say(
            f"The log holds no answer to the stop ({codes}), so a fault cannot be ruled out.",
            f"记录中没有对中止的应答（{codes}），因此不能排除故障。",
        )
    if codes:
        return say(f"No fault was found, but the log lacks {codes}.", f"未发现故障，但记录中没有 {codes}。")
    if any(finding.severity is Severity.WARNING for finding in result.findings):
        return say(
            "No fault was found, only deviations that did not stop it.", "未发现故障，只有不影响充电的偏差。"
        )
    return say("No fault was found.", "未发现故障。")


def summary(result: SessionResult, stream: SessionStream) -> str:
    """The verdict: how far the charge got, what ended it, and what to do."""
    if result.why_raw:
        return say("Incomplete: the protocol is not known. ", "不完整：协议未知。") + str(result.why_raw)
    if finding := result.cause or result.lead:
        rest = _account(finding, result, stream) + suggestion(finding, result)
    else:
        rest = _all_clear(result)
    return as_sentences(say(" ", "").join(filter(None, [_opening(result), _missing_start(result), rest])))
