"""The result of `check` for a person: a headline per charge, its errors, and a line for each of the rest."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from sniffer.cli.terminal import console, plural, printable
from sniffer.protocols import EDITIONS
from sniffer.wording.records import Record, all_findings

_OUTCOME_STYLES = {"completed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
_INDENT, _GRADE_WIDTH = 2, 8


def _wrapped(out: Console, text: Text, indent: int, hanging: int = 0) -> None:
    width = max(out.width - indent - hanging, 1)
    for number, line in enumerate(text.wrap(out, width)):
        line.rstrip()
        out.print(Text(" " * (indent + hanging * bool(number))) + line)


def _evidence(finding: Record) -> Iterator[str]:
    if finding["time_s"] is not None:
        yield f"at {finding['time_s']:.3f} s"
    if frames := finding["frames"]:
        more = ["..."] if finding["count"] > len(frames) else []
        yield f"frame{'s' * (len(frames) > 1)} {', '.join([*map(str, frames), *more])}"
    if finding["clause"]:
        yield finding["clause"]


def _line(finding: Record) -> Text:
    severity = finding["severity"]
    party = f" ({finding['party']})" if finding["party"] else ""
    count = f" {finding['count']:,}x" if finding["count"] > 1 else ""
    grade = f"{severity:<{_GRADE_WIDTH}}", _SEVERITY_STYLES[severity]
    return Text.assemble(
        grade, (finding["rule"] + party, "bold"), (count, "dim"), f": {printable(finding['text'])}"
    )


def _is_folded(finding: Record, verbose: bool) -> bool:
    return not verbose and finding["severity"] != "error"


def _findings(out: Console, findings: list[Record], verbose: bool) -> None:
    for finding in findings:
        line = _line(finding)
        if _is_folded(finding, verbose):
            out.print(Text(" " * _INDENT) + line, no_wrap=True, overflow="ellipsis")
            continue
        _wrapped(out, line, _INDENT, hanging=_GRADE_WIDTH)
        if evidence := "; ".join(_evidence(finding)):
            _wrapped(out, Text(evidence, "dim"), _INDENT + _GRADE_WIDTH)


def _facts(session: Record) -> Iterator[str]:
    charger, vehicle = sides = session["charger_protocol"], session["bms_protocol"]
    if charger and vehicle and charger != vehicle:
        yield f"charger {EDITIONS[charger].title}, vehicle {EDITIONS[vehicle].title}"
    else:
        yield EDITIONS[session["protocol"]].title + ("" if any(sides) else " (assumed)")
    yield f"channel {session['channel']}"
    if session["start_s"] is not None:
        yield f"{session['start_s']:.1f} to {session['end_s']:.1f} s"
    if session["vin"]:
        yield f"VIN {session['vin']}"
    if session["soc_start"] is not None:
        # The last value is in whole percent, so tenths in the first would look like a loss.
        yield f"SOC {int(session['soc_start'])} to {int(session['soc_end'])} %"
    if session["energy_kwh"] is not None:
        yield f"{session['energy_kwh']:g} kWh" + (
            " (as the charger states)" if session["energy_source"] == "statistics" else ""
        )


def _session(out: Console, session: Record, verbose: bool) -> None:
    outcome = session["outcome"]
    blame = f", blame: {session['blame'] or 'cannot be told'}" if outcome == "failed" else ""
    out.print()
    out.print(
        Text.assemble(
            (f"Charge {session['session']}: ", "bold"), (outcome.upper() + blame, _OUTCOME_STYLES[outcome])
        )
    )
    _wrapped(out, Text(printable(session["summary"])), _INDENT)
    _wrapped(out, Text(printable(", ".join(_facts(session))), "dim"), _INDENT)
    _findings(out, session["findings"], verbose)


def show(capture: Record, verbose: bool, is_first: bool) -> None:
    out = console()
    if not is_first:
        out.print()
    counts = f"{plural(capture['frames'], 'frame')}, {plural(len(capture['sessions']), 'charge')}"
    out.print(
        Text.assemble((printable(capture["source"]), "bold"), f": {capture['format']}, {counts}"),
        soft_wrap=True,
    )
    _findings(out, capture["findings"], verbose)
    for session in capture["sessions"]:
        _session(out, session, verbose)
    folded = [finding for finding in all_findings(capture) if _is_folded(finding, verbose)]
    if any(len(_line(finding)) + _INDENT > out.width for finding in folded):
        out.print(Text("Add -v for whole lines, with their frames and clauses.", "dim"))
