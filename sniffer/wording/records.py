"""Results as plain records. Their keys are a promise to users: add, but never rename or remove."""

from typing import Any

from sniffer.analysis.evidence import Exhibit
from sniffer.analysis.findings import Finding, cite
from sniffer.analysis.lines import Line
from sniffer.analysis.run import Run
from sniffer.analysis.stream import Stream
from sniffer.analysis.verdict import Charge
from sniffer.arrays import SECOND_US
from sniffer.capture.frames import written_id
from sniffer.protocols import GBT27930
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party
from sniffer.wording.contents import signals_of, signals_text, transport_text
from sniffer.wording.sentences import expected_and_measured, finding_text
from sniffer.wording.summary import summary
from sniffer.wording.trials import NO_CERTIFICATION, trial_record

Record = dict[str, Any]


def finding_record(finding: Finding, stream: Stream, protocol: Edition | None = None) -> Record:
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


def _exhibit_record(exhibit: Exhibit, stream: Stream) -> Record:
    layout = exhibit.layout
    return {
        "frame": exhibit.frame,
        "time_s": stream.seconds(exhibit.time_us),
        "message": layout and layout.message.code,
        "sender": exhibit.sender and exhibit.sender.value,
        "id": written_id(exhibit.can_id, True),
        "data": exhibit.data.hex().upper(),
        "text": (signals_text(layout, signals_of(layout, exhibit.trusted)) or exhibit.data.hex(" ").upper())
        if layout
        else transport_text(exhibit.can_id, exhibit.data),
    }


def _pace_record(charge: Charge) -> Record:
    times_s = {
        limiter.name.lower(): round(time_us / SECOND_US, 3)
        for limiter, time_us in charge.pace.times_us.items()
    }
    is_known, (first, last) = charge.is_timed and charge.has_charged, charge.soc
    return {
        "charging_s": round(charge.pace.charging_us / SECOND_US, 3) if is_known else None,
        "limited_s": times_s if is_known else None,
        "peak_kw": charge.pace.peak_kw,
        # The last value is in whole percent, so tenths in the first would look like a loss.
        "soc_gain": None if first is None or last is None else float(int(last) - int(first)),
    }


def session_record(charge: Charge, stream: Stream) -> Record:
    editions = {side: edition.name for side, edition in charge.editions.items()}
    return {
        "session": charge.session,
        "channel": charge.channel,
        "protocol": charge.protocol.name or None,
        "start_s": stream.seconds(charge.start_us),
        "end_s": stream.seconds(charge.end_us),
        "outcome": charge.outcome.value,
        "stopped_by": charge.stopped_by and charge.stopped_by.value,
        "blame": charge.blame and charge.blame.value,
        "retries": charge.retries,
        "summary": summary(charge, stream),
        "vin": charge.vin,
        "soc_start": charge.soc[0],
        "soc_end": charge.soc[1],
        "energy_kwh": charge.energy and charge.energy.kwh,
        "energy_source": charge.energy and charge.energy.source,
        "charger_protocol": editions.get(Party.CHARGER),
        "bms_protocol": editions.get(Party.BMS),
        "first_frame": charge.first_frame,
        "last_frame": charge.last_frame,
        "phases": [
            {
                "phase": span.phase.value,
                "frame": span.first_frame,
                "start_s": stream.seconds(span.start_us),
                "end_s": stream.seconds(span.end_us),
            }
            for span in charge.phases
        ],
        "cause": charge.cause and charge.cause.rule.id,
        "stop_reasons": [flag.key for flag in charge.stop.flags]
        if charge.stop and not charge.stop.is_only_answer
        else [],
        "fault_level": charge.ending.level,
        "handling": charge.ending.handling,
        "state_grid_code": charge.ending.state_grid_code,
        **_pace_record(charge),
        "evidence": [_exhibit_record(exhibit, stream) for exhibit in charge.evidence],
        "silenced": charge.silenced,
        "assumed": ["soc_start", "soc_end", "soc_gain"] * charge.is_soc_assumed,
        "current_coding": charge.currents and charge.currents.scheme.value,
        "current_offset_a": None
        if not charge.currents or charge.currents.doubtful
        else 0.0 - charge.currents.offset_a,
        "doubtful": sorted(map(".".join, charge.currents.doubtful)) if charge.currents else [],
    }


def charge_record(charge: Charge, stream: Stream) -> Record:
    findings = [finding_record(finding, stream, charge.protocol) for finding in charge.findings]
    record = session_record(charge, stream) | {"findings": findings}
    if charge.trials is not None:
        cases = GBT27930.latest.conformance
        record["conformance"] = {
            "standard": cases and cases.standard,
            "note": str(NO_CERTIFICATION),
            "cases": list(map(trial_record, charge.trials)),
        }
    return record


def capture_record(run: Run) -> Record:
    """Of a run that is through."""
    stream = run.stream
    return {
        "source": run.capture.source,
        "format": run.capture.format,
        "frames": stream.frame_count,
        "skipped_lines": run.notes.skipped_lines,
        "other_lines": run.notes.other_lines,
        "layout": "; ".join(run.notes.layouts) or None,
        "findings": [finding_record(finding, stream) for finding in run.findings],
        "sessions": [charge_record(charge, stream) for charge in run.charges],
    }


def all_findings(capture: Record) -> list[Record]:
    """Of a capture's record and of its sessions."""
    return [finding for owner in (capture, *capture["sessions"]) for finding in owner["findings"]]


def line_record(line: Line, stream: Stream) -> Record:
    stretch = line.traffic.stretch
    record: Record = {
        "frame": line.frame,
        "time_s": stream.seconds(line.time_us),
        "session": stretch.session or None,
        "protocol": line.protocol,
        "message": line.layout and line.layout.message.code,
        "sender": line.sender and line.sender.value,
        "id": line.can_id,
        "data": line.data.hex().upper(),
        "signals": line.signals or {},
        "channel": stretch.channel,
    }
    if line.layout and line.layout.assumed:
        record["assumed"] = line.layout.assumed
    if line.layout and line.layout.doubtful:
        record["doubtful"] = line.layout.doubtful
    return record | {"note": line.note} if line.note else record
