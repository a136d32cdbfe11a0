"""The result of `check` for a person: a headline per charge, its errors, and a line for each of the rest."""

from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from sniffer.cli.terminal import console, plural, printable
from sniffer.protocols import EDITIONS
from sniffer.wording.records import Record

_OUTCOME_STYLES = {"completed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_SEVERITY_STYLES = {"error": "bold red", "warning": "yellow", "info": "dim"}
_NARROWEST_TEXT = 40


def _hanging(out: Console, lead: Text, text: Text) -> None:
    """The text wraps beside its lead, or under it where the terminal is narrow."""
    if out.width - len(lead) < _NARROWEST_TEXT:
        out.print(lead)
        lead = Text(" " * 4)
    for number, line in enumerate(text.wrap(out, max(out.width - len(lead), 1))):
        line.rstrip()
        out.print(Text(" " * len(lead)) + line if number else lead + line)


def _evidence(finding: Record) -> Iterator[str]:
    if finding["time_s"] is not None:
        yield f"at {finding['time_s']:.3f} s"
    if frames := finding["frames"]:
        more = ["..."] if finding["count"] > len(frames) else []
        yield f"frame{'s' * (len(frames) > 1)} {', '.join([*map(str, frames), *more])}"
    if finding["clause"]:
        yield finding["clause"]


def _findings(out: Console, findings: list[Record], verbose: bool) -> None:
    width = max((len(finding["rule"]) for finding in findings), default=0)
    for finding in findings:
        severity, party = finding["severity"], finding["party"] or "-"
        grade = f"{severity:<7}", _SEVERITY_STYLES[severity]
        lead = Text.assemble("  ", grade, f"  {finding['rule']:<{width}}  {party:<7}  ")
        count = f" [{finding['count']:,}x]" if finding["count"] > 1 else ""
        _hanging(out, lead, Text.assemble(printable(finding["text"]), (count, "dim")))
        if (verbose or severity == "error") and (evidence := "; ".join(_evidence(finding))):
            indent = len(lead) if out.width - len(lead) >= _NARROWEST_TEXT else 4
            _hanging(out, Text(" " * indent), Text(evidence, "dim"))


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
        yield f"SOC {session['soc_start']:g} to {session['soc_end']:g} %"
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
    _hanging(out, Text("  "), Text(printable(session["summary"])))
    _hanging(out, Text("  "), Text(printable(", ".join(_facts(session))), "dim"))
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
