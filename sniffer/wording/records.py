"""Results as plain records. Their keys are a promise to users: add, but never rename or remove."""

from typing import Any

from sniffer.analysis.findings import Finding, cite
from sniffer.analysis.lines import Line
from sniffer.analysis.run import Run
from sniffer.analysis.stream import Stream
from sniffer.analysis.verdict import Charge
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Party
from sniffer.wording.sentences import expected_and_measured, finding_text, summary

Record = dict[str, Any]


def finding_record(finding: Finding, stream: Stream, protocol: Edition | None = None) -> Record:
    clause = finding.clause or (protocol and finding.rule.clause and cite(protocol, finding.rule.clause))
    expected, measured = expected_and_measured(finding)
    return {
        "rule": finding.rule.id,
        "severity": finding.severity.value,
        "party": finding.party and finding.party.value,
        "message": finding.message,
        "time_s": stream.seconds(finding.time_us),
        "count": finding.count,
        "frames": list(finding.frames),
        "text": finding_text(finding),
        "clause": clause,
        "expected": expected,
        "measured": measured,
    }


def session_record(charge: Charge, stream: Stream) -> Record:
    editions = {side: edition.name for side, edition in charge.editions.items()}
    return {
        "session": charge.session,
        "channel": charge.channel,
        "protocol": charge.protocol.name,
        "start_s": stream.seconds(charge.start_us),
        "end_s": stream.seconds(charge.end_us),
        "outcome": charge.outcome.value,
        "stopped_by": charge.stopped_by and charge.stopped_by.value,
        "blame": charge.blame and charge.blame.value,
        "retries": charge.retries,
        "summary": summary(charge),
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
    }


def charge_record(charge: Charge, stream: Stream) -> Record:
    findings = [finding_record(finding, stream, charge.protocol) for finding in charge.findings]
    return session_record(charge, stream) | {"findings": findings}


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
    record = {
        "frame": line.frame,
        "time_s": stream.seconds(line.time_us),
        "session": stretch.session or None,
        "protocol": line.known and line.known.edition.name,
        "message": line.known and line.known.message.code,
        "sender": line.sender and line.sender.value,
        "id": line.can_id,
        "data": line.data.hex().upper(),
        "signals": line.signals or {},
        "channel": stretch.channel,
    }
    return record | {"note": line.note} if line.note else record
