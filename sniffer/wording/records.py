"""Results as the views get them. Their attributes are the keys of `check --json`: add, but never rename."""

from datetime import datetime
from typing import Any

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.findings import Finding, cite
from sniffer.analysis.message_list import ListedMessage
from sniffer.analysis.model.figures import PhaseSpan
from sniffer.analysis.sessions.stream import SessionStream
from sniffer.analysis.sessions.wall_clock import ClockSource, WallClock
from sniffer.analysis.verdict.conformance import CaseResult, Reason
from sniffer.analysis.verdict.evidence import EvidenceFrame
from sniffer.analysis.verdict.result import SessionResult
from sniffer.analysis.verdict.timing import Period, TimedWait, Timing
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import written_id
from sniffer.language import Words, say
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party
from sniffer.wording.cause_text import cause_words
from sniffer.wording.finding_parts import USERS_CLAUSE
from sniffer.wording.finding_text import expected_and_measured, finding_text
from sniffer.wording.frame_text import signals_of, signals_text, transport_text
from sniffer.wording.verdict_text import summary

NO_CERTIFICATION = Words(
    "A listener's result is no certification: it provokes no case, and sees neither side's contactors or "
    "terminals. GB/T 34658-2025 has replaced this edition since March 2026, and is not covered.",
    "监听得到的结果不是认证：监听无法触发测试例，也看不到双方的接触器和端子。"
    "自 2026 年 3 月起，该版已被 GB/T 34658-2025 代替；新版的测试例未涵盖。",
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


_ON_REQUEST = ("conformance", "timing")


def _milliseconds(microseconds: float | None) -> float | None:
    return None if microseconds is None else round(microseconds / 1000, 1)


def _iso(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="milliseconds") if moment else None


class Record:
    """A part of a result, with its sentences made. `as_json` gives its attributes but `clock`."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and vars(self) == vars(other)

    def as_json(self, is_for_people: bool = False) -> dict[str, Any]:
        shown = ((key, value) for key, value in vars(self).items() if key != "clock")
        return {
            key: _as_json(value, is_for_people) for key, value in shown if value or key not in _ON_REQUEST
        }


def _as_json(value: object, is_for_people: bool) -> object:
    if isinstance(value, list):
        return [_as_json(item, is_for_people) for item in value]
    if isinstance(value, Words):
        # Programs get what was expected and measured, the clause and the cause in English.
        return str(value) if is_for_people else value.english
    return value.as_json(is_for_people) if isinstance(value, Record) else value


class FindingRecord(Record):
    """A finding with its sentence made. Without a protocol, it cites only a clause of its own."""

    def __init__(
        self,
        finding: Finding,
        stream: SessionStream,
        protocol: Edition | None = None,
        clock: WallClock | None = None,
    ) -> None:
        clause = finding.rule.clause
        usual = cite(protocol, clause) if protocol and protocol.name and clause is not None else None
        self.rule, self.severity = finding.rule.id, finding.severity.value
        self.party = finding.accused.value if finding.accused else None
        self.message, self.time_s = finding.message, stream.seconds(finding.time_us)
        self.count, self.frames, self.text = finding.count, list(finding.frames), finding_text(finding)
        cited = usual if finding.clause is None else finding.clause or None
        self.clause = USERS_CLAUSE if finding.is_users_limit else cited
        self.expected, self.measured = expected_and_measured(finding)
        self.caused_by = finding.cause.rule.id if finding.cause else None
        self.clock = clock or stream.wall_clock()


class EvidenceRecord(Record):
    """One of the frames that prove a verdict."""

    def __init__(self, proof: EvidenceFrame, stream: SessionStream) -> None:
        self.frame, self.time_s, layout = proof.frame, stream.seconds(proof.time_us), proof.layout
        self.message = layout.message.code if layout else None
        self.sender = proof.sender.value if proof.sender else None
        self.id, self.data = written_id(proof.can_id, True), proof.data.hex().upper()
        signals = layout and (
            signals_text(layout, signals_of(layout, proof.trusted)) or proof.data.hex(" ").upper()
        )
        self.text = signals or transport_text(proof.can_id, proof.data)


class PhaseRecord(Record):
    """One phase of a charge, with its times."""

    def __init__(self, span: PhaseSpan, stream: SessionStream) -> None:
        self.phase, self.frame = span.phase.value, span.first_frame
        self.start_s, self.end_s = stream.seconds(span.start_us), stream.seconds(span.end_us)

    @property
    def length_s(self) -> float:
        return (self.end_s or 0) - (self.start_s or 0)


class CaseRecord(Record):
    """The result of one conformance case."""

    def __init__(self, found: CaseResult) -> None:
        self.case, self.side, self.result = found.case.id, found.case.side.value, found.result.value
        self.title = say(found.case.title, found.case.chinese)
        self.periods_ms = {code: _milliseconds(period_us) for code, period_us in found.periods_us.items()}
        self.reaction_ms = _milliseconds(found.reaction_us)
        self.limit_ms = _milliseconds(found.limit_us)
        self.rules = list(dict.fromkeys(finding.rule.id for finding in found.findings))
        frames = [frame for finding in found.findings for frame in finding.frames[:2]] or found.frames
        self.frames = sorted(set(frames))
        texts = [
            *dict.fromkeys(map(finding_text, found.findings)),
            *([_REASONS[found.reason]] if found.reason else []),
        ]
        self.text = say(" ", "").join(map(str, texts)) or None


class ConformanceRecord(Record):
    """The results of a session's conformance cases."""

    def __init__(self, results: list[CaseResult]) -> None:
        cases = DEFAULT_FAMILY.latest.conformance
        self.standard, self.note = cases.standard if cases else "", str(NO_CERTIFICATION)
        self.cases = list(map(CaseRecord, results))


class PeriodRecord(Record):
    """How often one message came."""

    def __init__(self, period: Period) -> None:
        self.message, self.count, self.nominal_ms = (
            period.message,
            period.sent,
            _milliseconds(period.nominal_us),
        )
        self.min_ms, self.mean_ms, self.max_ms = map(
            _milliseconds, (period.least_us, period.mean_us, period.greatest_us)
        )
        self.outside = period.outside


class WaitRecord(Record):
    """One wait for the first of a message. As in a finding, its party is the side that owed the message."""

    def __init__(self, timed: TimedWait) -> None:
        timer, wait = timed.wait.timer, timed.wait
        self.message, self.party = timer.awaited.code, timer.waiter.peer.value
        self.waited_s = None if timed.length_us is None else round(timed.length_us / SECOND_US, 3)
        self.limit_s, self.came, self.timer, self.awaited = (
            timer.limit_s,
            wait.is_met,
            timer.id,
            str(timer.awaited),
        )
        self.frames = [wait.start.frame, wait.end.frame]


class TimingRecord(Record):
    """The periods, waits and bus load of a charge."""

    def __init__(self, timing: Timing) -> None:
        self.periods, self.waits = (
            list(map(PeriodRecord, timing.periods)),
            list(map(WaitRecord, timing.waits)),
        )
        self.bus_load_percent = None if timing.bus_load is None else round(100 * timing.bus_load, 1)
        self.resolution_ms = None if timing.resolution_us is None else timing.resolution_us / 1000


def _charger_time(result: SessionResult) -> str | None:
    """When the charge began by the charger's own clock, which has no zone."""
    if result.charger_lead_us is None:
        return None
    began = WallClock(ClockSource.CHARGER, result.start_us + result.charger_lead_us).at(0)
    return began.replace(tzinfo=None).isoformat(timespec="seconds") if began else None


class SessionRecord(Record):
    """The verdict on one charge, with its figures and findings. docs/commands.md explains each attribute."""

    def __init__(self, result: SessionResult, stream: SessionStream) -> None:
        self.session, self.channel, self.protocol = (
            result.session,
            result.channel,
            result.protocol.name or None,
        )
        self.start_s, self.end_s = stream.seconds(result.start_us), stream.seconds(result.end_us)
        self.clock = clock = stream.wall_clock(result.charger_lead_us)
        self.start_time, self.end_time = (
            _iso(clock.at((time_us - stream.first_time_us) / SECOND_US)) if clock and clock.is_dated else None
            for time_us in (result.start_us, result.end_us)
        )
        self.charger_time = _charger_time(result)
        self.outcome, self.partial = result.outcome.value, result.partial.value if result.partial else None
        self.stopped_by, self.blame = (
            side.value if side else None for side in (result.stopped_by, result.blame)
        )
        self.retries, self.summary, self.vin = result.retries, summary(result, stream), result.vin
        self.soc_start, self.soc_end = first, last = result.soc
        self.energy_kwh = result.energy.kwh if result.energy else None
        self.energy_source = result.energy.source if result.energy else None
        editions = {side: edition.name for side, edition in result.editions.items()}
        self.charger_protocol, self.bms_protocol = editions.get(Party.CHARGER), editions.get(Party.BMS)
        self.first_frame, self.last_frame = result.first_frame, result.last_frame
        self.phases = [PhaseRecord(span, stream) for span in result.phases]
        self.cause = result.cause.rule.id if result.cause else None
        self.cause_text, self.charger, self.maker = cause_words(result), result.charger, result.maker
        stop, time, currents = result.stop, result.charging_time, result.currents
        self.stop_reasons = [flag.key for flag in stop.flags] if stop and not stop.is_only_answer else []
        self.fault_level, self.handling, self.state_grid_code = result.fault_class
        is_known = result.is_timed and result.has_charged
        extent_s = max(result.end_us - result.start_us, 0) / SECOND_US
        self.charging_s = min(round(time.charging_us / SECOND_US, 3), extent_s) if is_known else None
        limited_s = {limiter.name.lower(): round(us / SECOND_US, 3) for limiter, us in time.times_us.items()}
        self.limited_s, self.peak_kw = limited_s if is_known else None, time.peak_kw
        # The last value is in whole percent, so tenths in the first would look like a loss.
        self.soc_gain = None if first is None or last is None else float(int(last) - int(first))
        self.evidence = [EvidenceRecord(proof, stream) for proof in result.evidence]
        self.silenced = result.silenced
        self.assumed = ["soc_start", "soc_end", "soc_gain"] * result.is_soc_assumed
        self.current_coding = currents.scheme.value if currents else None
        self.current_offset_a = 0.0 - currents.offset_a if currents and not currents.doubtful else None
        self.doubtful = sorted(map(".".join, currents.doubtful)) if currents else []
        self.findings = [
            FindingRecord(finding, stream, result.protocol, self.clock) for finding in result.findings
        ]
        self.timing = TimingRecord(result.timing) if result.timing else None
        self.conformance = None if result.case_results is None else ConformanceRecord(result.case_results)


class CaptureRecord(Record):
    """All results of a capture that an `Analyzer` has finished."""

    def __init__(self, analyzer: Analyzer) -> None:
        stream, notes = analyzer.stream, analyzer.notes
        self.source, self.format, self.frames = (
            analyzer.capture.source,
            analyzer.capture.format,
            stream.frame_count,
        )
        self.skipped_lines, self.other_lines = notes.skipped_lines, notes.other_lines
        self.layout = "; ".join(notes.layouts) or None
        self.findings = [FindingRecord(finding, stream) for finding in analyzer.findings]
        self.sessions = [SessionRecord(result, stream) for result in analyzer.results]

    @property
    def all_findings(self) -> list[FindingRecord]:
        """Its own findings, and those of its sessions."""
        return [*self.findings, *(finding for session in self.sessions for finding in session.findings)]


def line_record(line: ListedMessage, time_s: float | None) -> dict[str, Any]:
    """One line of `decode --json`."""
    record: dict[str, Any] = {
        "frame": line.frame,
        "time_s": time_s,
        "session": line.session or None,
        "protocol": line.protocol,
        "message": line.layout and line.layout.message.code,
        "sender": line.sender and line.sender.value,
        "id": line.can_id,
        "data": line.data.hex().upper(),
        "signals": line.signals or {},
        "channel": line.channel,
    }
    if line.layout and line.layout.assumed:
        record["assumed"] = line.layout.assumed
    if line.layout and line.layout.doubtful:
        record["doubtful"] = line.layout.doubtful
    return record | {"note": line.note} if line.note else record
