"""Whether state of charge, energy and time add up."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, repeat
from operator import itemgetter

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, amount, duration
from sniffer.analysis.model.figures import AllAttempts, OutputEnergy
from sniffer.analysis.model.series import LONGEST_STEP_US, Sample, Series
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.value.breaches import comparing
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.messages import Party

# fmt: off
VALUE_SOC = Rule("value.soc", Severity.WARNING, None,
    Words("The SOC falls or jumps while charging", "充电中 SOC 下降或跳变"),
    Sentence("The SOC went from {expected} ({other}) to {measured} ({message}) in one step.",
             "SOC 由 {expected}（{other}）跳变为 {measured}（{message}）。"))
VALUE_ENERGY = Rule("value.energy", Severity.WARNING, None,
    Words("The charger's statistics, its output and the rise in SOC do not add up",
          "充电机统计数据、输出和 SOC 增量对不上"),
    Sentence("{party} states {measured} in {message}, but its output adds up to {expected}.",
             "{party}在 {message} 中统计为 {measured}，而其输出累计为 {expected}。"))
_ENERGY_TIME = Sentence(
    "{party} states {measured} in {message}, but it charged for {expected}.",
    "{party}在 {message} 中统计为 {measured}，而实际充电 {expected}。")
_ENERGY_SOC = Sentence(
    "The SOC rose by {gain}, which takes about {expected} by the battery's stated size, but the output adds "
    "up to {measured}.",
    "SOC 上升 {gain}，按电池标称总能量约需 {expected}，而输出累计为 {measured}。")
# fmt: on

# A BMS corrects its estimate when the pack is full.
_FULL_SOC = 99
# Below this, whole percents and the estimate's own error swamp the comparison.
_LEAST_SOC_GAIN = 15
# In a hole the power may have been higher than the log ever shows, and a long one bounds nothing.
_HOLE_FACTOR, _MOST_HIDDEN_SHARE = 1.5, 0.5
_MINUTE_US = 60 * SECOND_US


def _large_steps(all_series: list[Series], margin: float) -> Iterator[tuple[Sample, Sample]]:
    """The values on both sides of each step of more than the margin, with all series taken as one."""
    points: list[tuple[int, float, int, Series]] = []
    for series in all_series:
        changes = np.flatnonzero(np.diff(series.values))
        rows = [*{0, len(series) - 1, *changes.tolist(), *(changes + 1).tolist()}]
        points += zip(series.times.frame[rows].tolist(), series.values[rows].tolist(), rows, repeat(series))
    points.sort(key=itemgetter(0))
    for (_, before, before_row, before_series), (_, now, row, series) in pairwise(points):
        if abs(now - before) > margin:
            yield before_series.sample(before_row), series.sample(row)


def _soc(session: Session) -> Iterator[Finding]:
    all_series = [series for series in map(session.series, session.roles.soc) if len(series)]
    for before, now in _large_steps(all_series, session.margins.soc_percent):
        is_heard = now.at.clock_us - before.at.clock_us <= LONGEST_STEP_US or not session.has_hole(
            before.at, now.at
        )
        if now.value < before.value or (now.value < _FULL_SOC and is_heard and session.is_timed):
            about = Finding(VALUE_SOC, Party.BMS, now.of.code)
            yield comparing(about, now, before)


def _is_whole(all_signals: list[ChargeSignals]) -> bool:
    """Whether the log holds one span of charging from its start to its end, with at most holes inside it."""
    charged = [signals for signals in all_signals if len(signals.attempt.charging)]
    if len(charged) != 1 or not len(amps := charged[0].amps) or not charged[0].session.is_timed:
        return False
    session = charged[0].session
    has_start = len(session.dialogue.before(amps.times.first)) > 0 and not session.may_be_older(
        amps.times.at(0)
    )
    ends = (session.dialogue.at(0), amps.times.at(0)), (amps.times.at(-1), session.dialogue.at(-1))
    return has_start and not any(session.has_hole(*end) for end in ends)


def _statistics(signals: ChargeSignals, output: OutputEnergy) -> Iterator[Finding]:
    session, margins = signals.session, signals.margins
    if not (reading := session.roles.stated_energy):
        return
    about = Finding(VALUE_ENERGY, Party.CHARGER, reading.code)
    last = signals.amps.times.at(-1)
    stated = session.series(session.roles.stated_energy).last
    kwh = output.kwh
    allowed = margins.energy_kwh + kwh * margins.energy_percent / 100 + _HOLE_FACTOR * output.hidden_kwh
    if stated and abs(stated.value - kwh) > allowed and output.hidden_kwh <= kwh * _MOST_HIDDEN_SHARE:
        yield replace(
            about,
            at=stated.at,
            frames=(last.frame, stated.at.frame),
            expected=amount(kwh, "kWh"),
            measured=amount(stated.value, "kWh"),
        )
    minutes = session.series(session.roles.signal("stated_minutes")).last
    # Chargers count from the handshake or from the first current, and round either way.
    least_us, most_us = (
        signals.steps_us[~signals.is_paused].sum(),
        last.clock_us - session.dialogue.at(0).clock_us,
    )
    if minutes and not least_us - 2 * _MINUTE_US < minutes.value * _MINUTE_US < most_us + 2 * _MINUTE_US:
        yield replace(
            about,
            own_sentence=_ENERGY_TIME,
            at=minutes.at,
            frames=(last.frame, minutes.at.frame),
            expected=duration(signals.steps_us.sum()),
            measured=amount(minutes.value, "min"),
        )


def _capacity(signals: ChargeSignals, kwh: float) -> Iterator[Finding]:
    soc, nominal = signals["soc"], signals.stated("nominal_energy")
    if not nominal or not len(soc):
        return
    gain = float(soc.values[-1] - soc.values[0])
    needed = nominal.value * gain / 100
    is_telling = max(gain, 100 * kwh / nominal.value) >= _LEAST_SOC_GAIN
    if is_telling and abs(kwh - needed) > max(kwh, needed) * signals.margins.capacity_percent / 100:
        yield Finding(
            VALUE_ENERGY,
            None,
            soc.code,
            soc.times.last,
            (nominal.at.frame, soc.times.at(0).frame, soc.times.at(-1).frame),
            expected=amount(needed, "kWh"),
            measured=amount(kwh, "kWh"),
            own_severity=Severity.INFO,
            arguments={"gain": amount(gain, "%")},
            own_sentence=_ENERGY_SOC,
        )


@check(VALUE_SOC, VALUE_ENERGY)
def check_totals(whole: AllAttempts) -> Iterator[Finding]:
    """Checks the course of the SOC, and the energy against the other figures."""
    session, _, all_signals, output = whole
    yield from _soc(session)
    if output and _is_whole(all_signals):
        signals = next(signals for signals in all_signals if len(signals.attempt.charging))
        yield from _statistics(signals, output)
        if output.longest_hole_us <= LONGEST_STEP_US:
            yield from _capacity(signals, output.kwh)
