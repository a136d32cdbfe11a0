"""Results as plain records. Their keys are a promise to users: add, but never rename or remove."""

from typing import Any

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.findings import Finding, cite
from sniffer.analysis.message_list import ListedMessage
from sniffer.analysis.sessions.stream import SessionStream
from sniffer.analysis.verdict.evidence import EvidenceFrame
from sniffer.analysis.verdict.result import SessionResult
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import written_id
from sniffer.protocols import GBT27930
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party
from sniffer.wording.case_text import NO_CERTIFICATION, case_record
from sniffer.wording.finding_text import expected_and_measured, finding_text
from sniffer.wording.frame_text import signals_of, signals_text, transport_text
from sniffer.wording.verdict_text import summary

Record = dict[str, Any]


def finding_record(finding: Finding, stream: SessionStream, protocol: Edition | None = None) -> Record:
    has_clause = protocol and protocol.name and finding.rule.clause is not None
    usual = cite(protocol, finding.rule.clause or "") if protocol and has_clause else None
    expected, measured = expected_and_measured(finding)
    return {
        "rule": finding.rule.id,
        "severity": finding.severity.value,
        "party": finding.accused and finding.accused.value,
        "message": finding.message,
        "time_s": stream.seconds(finding.time_us),
        "count": finding.count,
        "frames": list(finding.frames),
        "text": finding_text(finding),
        "clause": usual if finding.clause is None else finding.clause or None,
        "expected": expected,
        "measured": measured,
        "caused_by": finding.cause and finding.cause.rule.id,
    }


def _evidence_record(proof: EvidenceFrame, stream: SessionStream) -> Record:
    layout = proof.layout
    return {
        "frame": proof.frame,
        "time_s": stream.seconds(proof.time_us),
        "message": layout and layout.message.code,
        "sender": proof.sender and proof.sender.value,
        "id": written_id(proof.can_id, True),
        "data": proof.data.hex().upper(),
        "text": (signals_text(layout, signals_of(layout, proof.trusted)) or proof.data.hex(" ").upper())
        if layout
        else transport_text(proof.can_id, proof.data),
    }


def _pace_record(result: SessionResult) -> Record:
    times_s = {
        limiter.name.lower(): round(time_us / SECOND_US, 3)
        for limiter, time_us in result.charging_time.times_us.items()
    }
    is_known, (first, last) = result.is_timed and result.has_charged, result.soc
    return {
        "charging_s": round(result.charging_time.charging_us / SECOND_US, 3) if is_known else None,
        "limited_s": times_s if is_known else None,
        "peak_kw": result.charging_time.peak_kw,
        # The last value is in whole percent, so tenths in the first would look like a loss.
        "soc_gain": None if first is None or last is None else float(int(last) - int(first)),
    }


def session_record(result: SessionResult, stream: SessionStream) -> Record:
    editions = {side: edition.name for side, edition in result.editions.items()}
    return {
        "session": result.session,
        "channel": result.channel,
        "protocol": result.protocol.name or None,
        "start_s": stream.seconds(result.start_us),
        "end_s": stream.seconds(result.end_us),
        "outcome": result.outcome.value,
        "stopped_by": result.stopped_by and result.stopped_by.value,
        "blame": result.blame and result.blame.value,
        "retries": result.retries,
        "summary": summary(result, stream),
        "vin": result.vin,
        "soc_start": result.soc[0],
        "soc_end": result.soc[1],
        "energy_kwh": result.energy and result.energy.kwh,
        "energy_source": result.energy and result.energy.source,
        "charger_protocol": editions.get(Party.CHARGER),
        "bms_protocol": editions.get(Party.BMS),
        "first_frame": result.first_frame,
        "last_frame": result.last_frame,
        "phases": [
            {
                "phase": span.phase.value,
                "frame": span.first_frame,
                "start_s": stream.seconds(span.start_us),
                "end_s": stream.seconds(span.end_us),
            }
            for span in result.phases
        ],
        "cause": result.cause and result.cause.rule.id,
        "stop_reasons": [flag.key for flag in result.stop.flags]
        if result.stop and not result.stop.is_only_answer
        else [],
        "fault_level": result.fault_class.level,
        "handling": result.fault_class.handling,
        "state_grid_code": result.fault_class.state_grid_code,
        **_pace_record(result),
        "evidence": [_evidence_record(proof, stream) for proof in result.evidence],
        "silenced": result.silenced,
        "assumed": ["soc_start", "soc_end", "soc_gain"] * result.is_soc_assumed,
        "current_coding": result.currents and result.currents.scheme.value,
        "current_offset_a": None
        if not result.currents or result.currents.doubtful
        else 0.0 - result.currents.offset_a,
        "doubtful": sorted(map(".".join, result.currents.doubtful)) if result.currents else [],
    }


def charge_record(result: SessionResult, stream: SessionStream) -> Record:
    findings = [finding_record(finding, stream, result.protocol) for finding in result.findings]
    record = session_record(result, stream) | {"findings": findings}
    if result.case_results is not None:
        cases = GBT27930.latest.conformance
        record["conformance"] = {
            "standard": cases and cases.standard,
            "note": str(NO_CERTIFICATION),
            "cases": list(map(case_record, result.case_results)),
        }
    return record


def capture_record(analyzer: Analyzer) -> Record:
    """Of a run that is through."""
    stream = analyzer.stream
    return {
        "source": analyzer.capture.source,
        "format": analyzer.capture.format,
        "frames": stream.frame_count,
        "skipped_lines": analyzer.notes.skipped_lines,
        "other_lines": analyzer.notes.other_lines,
        "layout": "; ".join(analyzer.notes.layouts) or None,
        "findings": [finding_record(finding, stream) for finding in analyzer.findings],
        "sessions": [charge_record(result, stream) for result in analyzer.charges],
    }


def all_findings(capture: Record) -> list[Record]:
    """Of a capture's record and of its sessions."""
    return [finding for owner in (capture, *capture["sessions"]) for finding in owner["findings"]]


def line_record(line: ListedMessage, stream: SessionStream) -> Record:
    raw = line.traffic.raw
    record: Record = {
        "frame": line.frame,
        "time_s": stream.seconds(line.time_us),
        "session": raw.session or None,
        "protocol": line.protocol,
        "message": line.layout and line.layout.message.code,
        "sender": line.sender and line.sender.value,
        "id": line.can_id,
        "data": line.data.hex().upper(),
        "signals": line.signals or {},
        "channel": raw.channel,
    }
    if line.layout and line.layout.assumed:
        record["assumed"] = line.layout.assumed
    if line.layout and line.layout.doubtful:
        record["doubtful"] = line.layout.doubtful
    return record | {"note": line.note} if line.note else record
