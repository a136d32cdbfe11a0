"""The figures of a charge: its phases, state of charge and energy."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from sniffer.analysis.attempts import Attempt
from sniffer.analysis.rules.values import is_miscoded
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Moment, earliest
from sniffer.arrays import SECOND_US
from sniffer.protocols.flow import Reading
from sniffer.protocols.messages import Phase

_WATT_MICROSECONDS_PER_KWH = 1000 * 3600 * SECOND_US
# Power is not carried across a longer gap between two output messages.
_LONGEST_STEP_US = 5 * SECOND_US


@dataclass(frozen=True)
class PhaseSpan:
    phase: Phase
    first_frame: int
    start_us: int
    end_us: int


class Energy(NamedTuple):
    kwh: float
    source: Literal["output", "statistics"]


def _phase_starts(attempt: Attempt) -> list[tuple[Moment, Phase]]:
    steps = attempt.session.family.latest.steps
    starts: list[tuple[Moment, Phase]] = []
    # Backwards, so that a straggler of an earlier phase opens nothing.
    for phase in reversed(Phase):
        start = earliest(attempt.sent(step.event).first for step in steps if step.phase is phase)
        if start and (not starts or start < starts[0][0]):
            starts.insert(0, (start, phase))
    return starts


def phases(session: Session, attempts: list[Attempt]) -> list[PhaseSpan]:
    starts = [start for attempt in attempts for start in _phase_starts(attempt)]
    edges = [*(moment for moment, _ in starts), session.dialogue.at(-1)]
    return [
        PhaseSpan(phase, start.frame, session.time_us(start), session.time_us(end))
        for (_, phase), (start, end) in zip(starts, pairwise(edges), strict=True)
    ]


def charging_us(session: Session, attempts: list[Attempt]) -> int:
    """While both sides took part."""
    total_us = 0
    for attempt in attempts:
        if first := attempt.charging.first:
            lasts = attempt.charging.last, attempt.sent(session.roles.demand).before(attempt.halt).last
            total_us += max(session.time_us(earliest(lasts) or first) - session.time_us(first), 0)
    return total_us


def _given(session: Session, reading: Reading) -> list[tuple[int, float]]:
    """The first and the last value that is given and in range, each with its frame."""
    found = session.traffic.by_code.get(reading.code)
    if not found:
        return []
    values = found.decoded.values(reading.key)
    low, high = found.message.by_key[reading.key].coding.limits or (-np.inf, np.inf)
    rows = np.flatnonzero((values >= low) & (values <= high))
    return [(int(found.arrivals.frame[row]), float(values[row])) for row in (*rows[:1], *rows[-1:])]


def soc_range(session: Session) -> tuple[float | None, float | None]:
    values = sorted(value for reading in session.roles.soc for value in _given(session, reading))
    return (values[0][1], values[-1][1]) if values else (None, None)


def vin(session: Session) -> str | None:
    found = session.traffic.by_code.get(session.roles.vin.code)
    return next(filter(None, found.decoded.texts(session.roles.vin.key)), None) if found else None


def energy(session: Session, attempts: list[Attempt]) -> Energy | None:
    """From the charger's output where the log holds all of it, else as the charger states it."""
    roles = session.roles
    stated = [Energy(value, "statistics") for _, value in _given(session, roles.stated_energy)[-1:]]
    output = session.traffic.by_code.get(roles.output.code)
    if not output or not session.is_timed:
        return next(iter(stated), None)
    decoded, key = output.decoded, roles.output_current.key
    if is_miscoded(decoded.layout.fields[key], decoded.raw(key)).any():
        return next(iter(stated), None)
    frames, steps_us = output.arrivals.frame, np.diff(output.arrivals.clock_us)
    # No current flows from one attempt to a new handshake.
    is_pause = (
        np.diff(np.searchsorted([attempt.first_frame for attempt in attempts if attempt.is_retry], frames))
        > 0
    )
    if stated and (~is_pause & (np.diff(session.unheard_us(frames)) > _LONGEST_STEP_US)).any():
        return stated[0]
    is_gap = is_pause | (steps_us > _LONGEST_STEP_US)
    watts = -decoded.values(roles.output_voltage.key) * decoded.values(key)
    kwh = float(np.nansum((watts[:-1] * steps_us)[~is_gap])) / _WATT_MICROSECONDS_PER_KWH
    return Energy(round(kwh, 3) + 0.0, "output")
