"""Short phrases about the records of a charge or a finding."""

from collections.abc import Iterator

from sniffer.protocols import EDITIONS
from sniffer.wording.records import Record


def headline(session: Record) -> str:
    outcome: str = session["outcome"]
    return outcome.upper() + (
        f", blame: {session['blame'] or 'cannot be told'}" if outcome == "failed" else ""
    )


def protocol_of(session: Record) -> str:
    charger, vehicle = sides = session["charger_protocol"], session["bms_protocol"]
    if charger and vehicle and charger != vehicle:
        return f"charger {EDITIONS[charger].title}, vehicle {EDITIONS[vehicle].title}"
    return EDITIONS[session["protocol"]].title + ("" if any(sides) else " (assumed)")


def energy_of(session: Record) -> str:
    stated = " (as the charger states)" if session["energy_source"] == "statistics" else ""
    return f"{session['energy_kwh']:g} kWh{stated}"


def facts_of(session: Record) -> Iterator[str]:
    yield protocol_of(session)
    yield f"channel {session['channel']}"
    if session["start_s"] is not None:
        yield f"{session['start_s']:.1f} to {session['end_s']:.1f} s"
    if session["vin"]:
        yield f"VIN {session['vin']}"
    if session["soc_start"] is not None:
        # The last value is in whole percent, so tenths in the first would look like a loss.
        yield f"SOC {int(session['soc_start'])} to {int(session['soc_end'])} %"
    if session["energy_kwh"] is not None:
        yield energy_of(session)


def evidence_of(finding: Record) -> Iterator[str]:
    if finding["time_s"] is not None:
        yield f"at {finding['time_s']:.3f} s"
    if frames := finding["frames"]:
        more = ["..."] if finding["count"] > len(frames) else []
        yield f"frame{'s' * (len(frames) > 1)} {', '.join([*map(str, frames), *more])}"
    if finding["clause"]:
        yield finding["clause"]
