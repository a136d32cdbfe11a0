"""The figures of a charge: its phases, state of charge and energy."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment, earliest
from sniffer.analysis.model.series import LONGEST_STEP_US
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.model.traffic import Traffic
from sniffer.arrays import SECOND_US, kept
from sniffer.protocols.flow import SignalRef
from sniffer.protocols.messages import Phase

_WATT_MICROSECONDS_PER_KWH = 1000 * 3600 * SECOND_US


@dataclass(frozen=True)
class PhaseSpan:
    """When one phase of an attempt began and ended."""

    phase: Phase
    first_frame: int
    start_us: int
    end_us: int


class Energy(NamedTuple):
    """The energy of a charge, and where the figure comes from."""

    kwh: float
    source: Literal["output", "statistics"]


class OutputEnergy(NamedTuple):
    """The energy that the charger's output adds up to."""

    kwh: float
    hidden_kwh: float
    """What the holes in the log may add or take away, at the highest power that it shows."""
    longest_hole_us: int


class AllAttempts(NamedTuple):
    """A session with all its attempts, for the rules that look across them."""

    session: Session
    attempts: list[Attempt]
    all_signals: list[ChargeSignals]
    output: OutputEnergy | None


def _phase_starts(attempt: Attempt) -> list[tuple[Moment, Phase]]:
    starts: list[tuple[Moment, Phase]] = []
    # Backwards, so that a straggler of an earlier phase opens nothing.
    for phase in reversed(Phase):
        start = earliest(attempt.sent(event).first for event in attempt.session.family.events_in(phase))
        if start and (not starts or start < starts[0][0]):
            starts.insert(0, (start, phase))
    return starts


def phases(session: Session, attempts: list[Attempt]) -> list[PhaseSpan]:
    """The phases that the session went through. Each lasts until the next begins."""
    starts = [start for attempt in attempts for start in _phase_starts(attempt)]
    edges = [*(moment for moment, _ in starts), session.dialogue.at(-1)]
    return [
        PhaseSpan(phase, start.frame, session.time_us(start), session.time_us(end))
        for (_, phase), (start, end) in zip(starts, pairwise(edges), strict=True)
    ]


def soc_range(session: Session) -> tuple[float | None, float | None]:
    """The first and the last state of charge, in percent."""
    given = [series for series in map(session.series_to_show, session.roles.soc) if len(series)]
    ends = sorted((series.sample(row) for series in given for row in (0, -1)), key=lambda sample: sample.at)
    return (ends[0].value, ends[-1].value) if ends else (None, None)


def stated(traffic: Traffic, ref: SignalRef | None) -> str | None:
    """The first value that a side gave for a signal which names it, such as the VIN."""
    if not ref or not (found := traffic.carrying(ref)):
        return None
    if (field := found.decoded.layout.fields[ref.key]).signal.coding.converter:
        return next(filter(None, found.decoded.texts(ref.key)), None)
    # All ones name nobody, even where the standard allows them as a number.
    raw = found.decoded.raw(ref.key)
    given = found.decoded.values(ref.key)[raw.is_given & (raw.values != field.all_ones)]
    return f"{given[0]:.0f}" if len(given) else None


def charger_lead_us(traffic: Traffic) -> int | None:
    """By how much the charger's own clock is ahead of the stamps; None if it told no valid time."""
    ref = traffic.family.roles.charger_clock
    if ref and (found := traffic.by_code.get(ref.code)):
        for text, time_us in zip(found.decoded.texts(ref.key), found.arrivals.time_us.tolist(), strict=True):
            with suppress(ValueError):
                return round(datetime.fromisoformat(f"{text}+00:00").timestamp()) * SECOND_US - int(time_us)
    return None


def energy(session: Session, output: OutputEnergy | None) -> Energy | None:
    """The energy delivered: from the charger's output if the log holds all of it, else as it states it."""
    statistics = session.series(session.roles.stated_energy).last
    if statistics and (not output or output.longest_hole_us > LONGEST_STEP_US):
        return Energy(statistics.value, "statistics")
    return Energy(output.kwh, "output") if output else None


def output_energy(session: Session, attempts: list[Attempt]) -> OutputEnergy | None:
    """Adds up the charger's output; None if the log does not show it."""
    roles, amps = session.roles, session.series(session.roles.output_current)
    if not len(amps) or not session.is_timed:
        return None
    frames, steps_us = amps.times.frame, amps.times.steps_us
    # No current flows from one attempt to a new handshake.
    restarts = [attempt.first_frame for attempt in attempts if attempt.is_retry]
    is_pause = amps.times.counts_in_steps(restarts) > 0
    holes_us = kept(session.unheard_steps_us(frames), ~is_pause)
    is_gap = is_pause | (steps_us > LONGEST_STEP_US)
    watts = session.series(roles.output_voltage).held_at(amps.times) * amps.values
    kwh = float(np.nansum(kept(watts[:-1] * steps_us, ~is_gap))) / _WATT_MICROSECONDS_PER_KWH
    hidden_kwh = float(np.fmax.reduce(watts, initial=0) * holes_us.sum()) / _WATT_MICROSECONDS_PER_KWH
    return OutputEnergy(round(kwh, 3) + 0.0, hidden_kwh, int(holes_us.max(initial=0)))


def stated_totals(session: Session) -> tuple[float | None, float | None]:
    """The minutes and the kWh that the charger states for the whole charge, as far as it got."""
    roles = session.roles
    minutes = [session.series(roles.signal(role)).last for role in ("stated_minutes", "elapsed_minutes")]
    kwh = session.series(roles.stated_energy).last
    return next((found.value for found in minutes if found and found.value), None), kwh.value if kwh else None
