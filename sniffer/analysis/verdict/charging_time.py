"""Why a charge took as long as it did: for how long each thing held its current back."""

from typing import NamedTuple

import numpy as np

from sniffer.analysis.model.signals import ChargeSignals, Limiter


class ChargingTime(NamedTuple):
    """How long a charge took, split by what limited its current."""

    times_us: dict[Limiter, float]
    """The time under each limiter. Together they are the charging time."""
    peak_kw: float | None
    has_flowed: bool | None

    @property
    def charging_us(self) -> float:
        return sum(self.times_us.values())

    @property
    def share_below_both(self) -> float:
        """The share of the time in which the output was below both the demand and the charger's maximum."""
        return self.times_us[Limiter.BELOW_BOTH] / max(self.charging_us, 1)


def _charging_us(signals: ChargeSignals) -> int:
    """How long an attempt charged, while both sides took part."""
    attempt, session = signals.attempt, signals.session
    if not (first := attempt.charging.first):
        return 0
    lasts = attempt.charging.last, attempt.sent(session.roles.demand).before(attempt.halt).last
    last = min(filter(None, lasts))
    return max(session.elapsed_us(first, last), 0)


def charging_time(all_signals: list[ChargeSignals]) -> ChargingTime:
    """Adds up the charging time of all attempts."""
    times_us, peaks = np.zeros(len(Limiter)), []
    session = all_signals[0].session
    # Where the stamps jump back, they show less than has passed, and no figure may exceed what they show.
    extent_us = max(session.time_us(session.dialogue.at(-1)) - session.time_us(session.dialogue.at(0)), 0)
    for signals in all_signals:
        total_us = min(_charging_us(signals), extent_us - times_us.sum())
        # The charger's output may go on for a moment after the vehicle has fallen silent.
        ends_us = np.minimum(np.cumsum(signals.steps_us), total_us)
        times_us += np.bincount(signals.limiters, np.diff(ends_us, prepend=0), len(Limiter))
        times_us[Limiter.UNKNOWN] += total_us - ends_us[-1:].sum()
        watts = signals.amps.values * signals.beside_amps("output_voltage")
        peaks += [peak] if len(watts) and not np.isnan(peak := np.fmax.reduce(watts)) else []
    flows = [signals.has_flowed for signals in all_signals]
    return ChargingTime(
        dict(zip(Limiter, times_us.tolist(), strict=True)),
        round(max(*peaks, 0) / 1000, 1) if peaks else None,
        any(flows) or (None if None in flows else False),
    )
