"""A value that passes its bound: for long enough to matter, or just before the charge was stopped."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Severity, amount, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.series import Sample, Series
from sniffer.arrays import SECOND_US, Floats, Ints, Mask
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

REACTION_US = 2 * SECOND_US
"""What was over this long before a stop did not cause it."""
# What the stopping side had borne for longer did not cause it either, unless its flags say so.
BORNE_BEFORE_FAULT_US, _BORNE_WITHOUT_REASON_US = 15 * SECOND_US, 3 * SECOND_US


@dataclass(frozen=True)
class Breach:
    """A signal compared with its bound. `about` is the finding to give if it is beyond it for `hold_us`."""

    about: Finding
    series: Series
    bound: Series
    excess: Floats
    """By how much each value of `series` passes the bound and its margin."""
    hold_us: float
    named_as: tuple[FaultCategory, ...] = ()
    """The breach explains a stop whose fault has one of these categories."""
    provokes: tuple[Party, ...] = ()
    """It also explains a stop by one of these sides that names no fault, if that follows at once."""
    is_of_limit: bool = True
    """False if the bound is a demand. Only a passed limit overrules a stop that says "manual"."""


def about(
    attempt: Attempt, rule: Rule, series: Series, party: Party | None, category: FaultCategory | None
) -> Finding:
    """Starts a finding about a signal. For editions older than the rule, an error is only a warning."""
    assert series.messages
    is_hint = rule.clause and not attempt.session.traffic.edition(party or Party.CHARGER).fault_clause
    return Finding(
        rule,
        party,
        series.code,
        own_severity=Severity.WARNING if is_hint and rule.severity is Severity.ERROR else None,
        subject=series.key,
        category=category,
    )


def comparing(finding: Finding, value: Sample, bound: Sample) -> Finding:
    """Adds a value and its bound to a finding, as `measured` and `expected`."""
    return replace(
        finding,
        at=value.at,
        frames=tuple(sorted({value.at.frame, bound.at.frame})),
        expected=amount(bound.value, bound.of.unit),
        measured=amount(value.value, value.of.unit),
        arguments={
            **finding.arguments,
            "signal": value.of.signal,
            "bound": bound.of.signal,
            "other": bound.of.code,
        },
    )


def lasting(attempt: Attempt, series: Series, is_on: Mask, hold_us: float) -> tuple[Ints, Ints]:
    """The first and last rows of the runs that the log proves to be longer than `hold_us`."""
    firsts, lasts = series.runs(is_on)
    is_long = series.elapsed_us[lasts] - series.elapsed_us[firsts] > hold_us + attempt.session.resolution_us
    return firsts[is_long], lasts[is_long]


def _explained(attempt: Attempt, breach: Breach, first: int, last: int) -> frozenset[FaultCategory]:
    """The categories of stop that the latest run may have caused."""
    stop, times, doubt_us = attempt.stop, breach.series.times, attempt.session.resolution_us
    if not stop or not attempt.session.is_timed or (stop.is_ordinary and not stop.is_vague):
        return frozenset()
    if stop.is_vague and not breach.is_of_limit and (stop.flags or stop.side is Party.BMS):
        return frozenset()
    if stop.at.clock_us - times.clock_us[last] > REACTION_US + doubt_us:
        return frozenset()
    borne_us = (BORNE_BEFORE_FAULT_US if stop.faults else _BORNE_WITHOUT_REASON_US) + doubt_us
    is_new = stop.at.clock_us - times.clock_us[first] <= borne_us and not attempt.session.may_be_older(
        times.at(first)
    )
    is_provoked = bool(is_new) and stop.side in breach.provokes
    # A vehicle's own excess is answered at once or never; a charger's may be borne for long.
    named = breach.named_as if is_provoked or breach.about.party is Party.CHARGER else ()
    return frozenset([*named, *[FaultCategory.UNNAMED] * is_provoked])


def _of_run(breach: Breach, first: int, last: int) -> Finding:
    series = breach.series
    worst = series.sample(first + int(breach.excess[first : last + 1].argmax()))
    finding = comparing(breach.about, worst, breach.bound.sample_at(worst.at))
    length = duration(int(series.elapsed_us[last] - series.elapsed_us[first]))
    is_timed = series.times.clock_us[last] > series.times.clock_us[first]
    return replace(
        finding,
        at=series.times.at(first),
        frames=tuple(sorted({series.times.at(first).frame, *finding.frames})),
        arguments={**finding.arguments, "length": length if is_timed else None},
    )


def findings_of(attempt: Attempt, breach: Breach) -> Iterator[Finding]:
    """Yields the findings of a breach. A short one is only a possible cause, and is dropped if it is none."""
    if not (is_on := breach.excess > 1e-6).any():
        return
    firsts, lasts = lasting(attempt, breach.series, is_on, breach.hold_us)
    first, last = (int(rows[-1]) for rows in breach.series.runs(is_on))
    if categories := _explained(attempt, breach, first, last):
        is_long = bool(len(firsts)) and firsts[-1] == first
        yield replace(_of_run(breach, first, last), may_explain=categories, is_only_candidate=not is_long)
        firsts, lasts = firsts[firsts != first], lasts[firsts != first]
    if len(firsts):
        worst = int(np.argmax(breach.series.elapsed_us[lasts] - breach.series.elapsed_us[firsts]))
        yield replace(_of_run(breach, int(firsts[worst]), int(lasts[worst])), count=len(firsts))
