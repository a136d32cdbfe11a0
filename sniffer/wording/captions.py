"""Short phrases about the records of a charge or a finding."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence

from sniffer.analysis.findings import duration
from sniffer.analysis.sessions.wall_clock import ClockSource
from sniffer.arrays import SECOND_US
from sniffer.language import Words, say
from sniffer.protocols import EDITIONS
from sniffer.protocols.gbt27930.faults import SIDE_OF_CODE
from sniffer.protocols.messages import Phase
from sniffer.wording.glossary import side_name, term
from sniffer.wording.plain import padded
from sniffer.wording.records import CaseRecord, FindingRecord, SessionRecord
from sniffer.wording.times import date_and_time, span_text, time_of_day

_HANDLINGS = {
    "a": Words("out of service until repaired", "停机，待专业人员维修"),
    "b": Words("plug in again to charge", "重新插枪后才能充电"),
    "c": Words("may resume by itself once the fault is gone", "故障消除后可自动恢复"),
}
_LEVELS = {
    1: Words("personal safety", "人身安全级别"),
    2: Words("equipment safety", "设备安全级别"),
    3: Words("alert", "告警提示级别"),
}
# The other codes name the cause, which the verdict has given.
_CODES = {
    "02 01": Words(" (an ordinary stop by the charger)", "（充电机正常停止）"),
    "02 2A": Words(" (an ordinary stop by the vehicle)", "（BMS 正常停止）"),
    "02 2B": Words(" (an abnormal stop by the vehicle)", "（BMS 异常停止）"),
}
_CODE_MISLEADS = Words(
    "It points to {} only because it names what the charger noticed last, and not what led to that.",
    "该代码指向{}，只因它记录的是充电机最后察觉的现象，而不是起因。",
)
_LIMITERS = {
    "vehicle": Words("limited by the vehicle's demand", "受车辆需求限制"),
    "charger_maximum": Words("at the charger's stated maximum", "达到充电机最大输出能力"),
    "below_both": Words("charger below both demand and maximum", "输出低于需求且未达最大输出能力"),
    "paused": Words("paused", "暂停"),
    "unknown": Words("cannot be told", "无法判断"),
}


def joined(parts: Iterable[str]) -> str:
    return say(", ", "，").join(parts)


def charge_title(number: int) -> str:
    return say(f"Charge {number}", f"第 {number} 次充电")


def blame_text(blame: str | None) -> str:
    """The name of the party at fault, or "cannot be told"."""
    return term(blame) if blame else say("cannot be told", "无法判断")


def headline(session: SessionRecord) -> str:
    """The outcome in capitals, with the blame if the charge failed."""
    blame = say(", blame: ", "，责任方：") + blame_text(session.blame) if session.outcome == "failed" else ""
    return term(session.outcome).upper() + blame


def protocol_of(session: SessionRecord) -> str:
    """The title of a session's edition, or of both if the sides differ."""
    if not session.protocol:
        return say("protocol unknown", "协议未知")
    charger, vehicle = sides = session.charger_protocol, session.bms_protocol
    if charger and vehicle and charger != vehicle:
        return say("charger {}, vehicle {}", "充电机 {}，车辆 {}").format(
            EDITIONS[charger].title, EDITIONS[vehicle].title
        )
    return EDITIONS[session.protocol].title + ("" if any(sides) else say(" (assumed)", "（假定）"))


def energy_of(session: SessionRecord) -> str:
    stated = (
        say(" (as the charger states)", "（充电机统计值）") if session.energy_source == "statistics" else ""
    )
    is_part = session.partial in ("start", "both") and not stated
    return f"{session.energy_kwh:g} kWh{stated}" + say(" (in the log)", "（记录部分）") * is_part


def when_of(session: SessionRecord) -> str:
    """When a charge took place, by the wall clock; nothing if neither the log nor the charger tells."""
    if session.start_s is not None:
        when = span_text(session.clock, session.start_s, session.end_s)
        # The log's own time of day lacks the date, which the charger may supply.
        if (
            not session.charger_time
            or not session.clock
            or session.clock.source is not ClockSource.TIME_OF_DAY
        ):
            return when
        return when + say(" (by the charger's clock from {})", "（充电机时钟自 {} 起）").format(
            session.charger_time.replace("T", " ")
        )
    if session.start_time:
        return session.start_time[:19].replace("T", " ")
    stated = (session.charger_time or "").replace("T", " ")
    return stated and say(f"{stated} by the charger's clock", f"{stated}（充电机时钟）")


def start_of(session: SessionRecord) -> str:
    """When a charge began: by the wall clock, else in seconds, else by its frame."""
    if session.start_s is None:
        return (session.start_time or "")[:19].replace("T", " ") or frames_text([session.first_frame])
    return date_and_time(session.clock, session.start_s) or f"{session.start_s:.1f} s"


def failed_phases(session: SessionRecord, findings: Iterable[FindingRecord]) -> set[int]:
    """The places among a charge's phases of those in which it failed, or an error arose."""
    starts, failed = [span.frame for span in session.phases], set()
    for finding in findings:
        is_cause = finding.rule == session.cause and not finding.caused_by
        if finding.frames and (is_cause or finding.severity == "error"):
            place = max(bisect_right(starts, finding.frames[0]) - 1, 0)
            # A stop on a fault opens the end phase, but what failed is the one before.
            is_ending = place and session.phases[place].phase == Phase.END
            failed.add(place - 1 if is_ending and (is_cause or finding.caused_by) else place)
    return failed


def facts_of(session: SessionRecord) -> Iterator[str]:
    """Yields a session's key figures as phrases: protocol, channel, times, VIN, SOC, energy and power."""
    to = say(" to ", "～")
    yield protocol_of(session)
    yield f"{say('channel', '通道')} {session.channel}"
    if when := when_of(session):
        yield when
    if session.start_s is not None:
        yield f"{session.start_s:.1f}{to}{session.end_s:.1f} s"
    if session.vin:
        yield f"VIN {session.vin}"
    if session.soc_start is not None and session.soc_end is not None:
        first, gain = int(session.soc_start), session.soc_gain
        soc = f"SOC {first}{to}{int(session.soc_end)} % ({gain:+g})" if gain else f"SOC {first} %"
        yield soc + say(" (scale assumed)", "（比例为假定）") * ("soc_start" in session.assumed)
    if session.energy_kwh is not None:
        yield energy_of(session)
    if session.current_coding not in (None, "standard"):
        yield say("current coding: ", "电流编码：") + term(session.current_coding)
    if session.peak_kw:
        yield f"{say('peak', '峰值')} {session.peak_kw:g} kW"


def ending_of(session: SessionRecord) -> str:
    """The class of the fault, and the code that the charger may show."""
    parts = []
    if level := session.fault_level:
        parts.append(say(f"level {level} ({_LEVELS[level]})", f"{level} 级（{_LEVELS[level]}）"))
    if handling := session.handling:
        parts.append(say("handling {} ({})", "处理方式 {}（{}）").format(handling, _HANDLINGS[handling]))
    sentences = [say("By annex C: {}.", "按附录 C：{}。").format(joined(parts))] if parts else []
    if code := session.state_grid_code:
        named = code + str(_CODES.get(code, ""))
        sentences.append(say(f"Likely State Grid code: {named}.", f"可能的国网停机代码：{named}。"))
        if session.blame and (side := SIDE_OF_CODE.get(code)) and side != session.blame:
            sentences.append(str(_CODE_MISLEADS).format(side_name(side)))
    return say(" ", "").join(sentences)


def charging_time_of(session: SessionRecord) -> str:
    """What held the current back, the longest first. Nothing if the log lacks what would show it."""
    times_s, total_s = session.limited_s or {}, session.charging_s or 0
    names = [
        name
        for name in sorted(times_s, key=times_s.__getitem__, reverse=True)
        if times_s[name] > total_s / 200
    ]
    is_disputed = any(finding.rule == "value.sides_apart" for finding in session.findings)
    if not names or (names == ["unknown"] and not is_disputed) or session.peak_kw == 0:
        return ""
    parts = (
        f"{_LIMITERS[name]} {duration(times_s[name] * SECOND_US)} ({times_s[name] / total_s:.0%})"
        for name in names
    )
    return say("Charging time: {}.", "充电时间：{}。").format(joined(parts).replace("%", " %"))


def finding_name(finding: FindingRecord) -> str:
    """A finding's rule id, with its party in brackets."""
    party = f" ({term(finding.party)})" if finding.party else ""
    return f"{finding.rule}{party}"


def is_consequence(finding: FindingRecord, among: Iterable[FindingRecord]) -> bool:
    """Whether a finding follows from a cause that is shown too, and not silenced."""
    return any(other.rule == finding.caused_by and not other.caused_by for other in among)


def frames_text(frames: Sequence[int], has_more: bool = False) -> str:
    numbers = ", ".join([*map(str, frames), *["..."] * has_more])
    return say(f"frame{'s' * (len(frames) > 1)} {numbers}", f"第 {numbers} 帧")


def evidence_of(finding: FindingRecord) -> Iterator[str]:
    """Yields a finding's time, frames and clause as phrases."""
    if finding.time_s is not None:
        wall = time_of_day(finding.clock, finding.time_s)
        yield f"{say('at ', '')}{finding.time_s:.3f} s" + f" ({wall})" * bool(wall)
    if frames := finding.frames:
        yield frames_text(frames, finding.count > len(frames))
    if finding.clause:
        yield str(finding.clause)


def evidence_lines(session: SessionRecord) -> Iterator[tuple[str, str]]:
    """Yields where each frame of the evidence is, and what it says. The first parts line up."""
    times = ["" if found.time_s is None else f"{found.time_s:.3f} s" for found in session.evidence]
    for found, time in zip(session.evidence, times, strict=True):
        frame = str(found.frame).rjust(len(str(session.evidence[-1].frame)))
        sender = padded(term(found.sender or "-"), 7)
        columns = (
            say(f"frame {frame}", f"第 {frame} 帧"),
            time_of_day(session.clock, found.time_s),
            time.rjust(max(map(len, times))),
            sender,
        )
        yield f"{'  '.join(filter(None, columns))} {found.message or 'TP':<4}", found.text


def case_figures(case: CaseRecord) -> list[str]:
    """The reaction time, periods and frames of a conformance case, as phrases."""
    figures = [
        say(f"{code} every {ms:g} ms", f"{code} 周期 {ms:g} ms") for code, ms in case.periods_ms.items()
    ]
    if case.reaction_ms is not None:
        limit = (
            say(f"limit {case.limit_ms:g} ms", f"限值 {case.limit_ms:g} ms")
            if case.limit_ms
            else say("no limit set", "无限值")
        )
        figures.insert(0, f"{say('reaction', '响应')} {case.reaction_ms:g} ms ({limit})")
    if case.frames:
        figures.append(frames_text(case.frames))
    return figures
