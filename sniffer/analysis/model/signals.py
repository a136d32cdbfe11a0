"""The values of one attempt by their part in a charge, so that no rule names a signal."""

from enum import IntEnum
from functools import cached_property

import numpy as np

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.series import LONGEST_STEP_US, NO_SERIES, Sample, Series
from sniffer.arrays import Array, Floats, Mask
from sniffer.caching import cached_method
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

IDLE_AMPS = 5
"""Contactors may open at this current, so the standard counts it as none."""
FLOWING_AMPS = 1


class Limiter(IntEnum):
    """What held the charging current back."""

    VEHICLE = 0
    """The output meets the demand, in current or in voltage."""
    CHARGER_MAXIMUM = 1
    BELOW_BOTH = 2
    PAUSED = 3
    UNKNOWN = 4
    """A hole, a current that is disputed or cannot be trusted, or a log that lacks the charger's maximum."""


class ChargeSignals:
    """The signals of one attempt, looked up by role, as in `signals["output_current"]`."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt, self.session, self.margins = attempt, attempt.session, attempt.session.margins
        self._end_frame = attempt.halt.frame if attempt.halt else attempt.end_frame

    @cached_method
    def __getitem__(self, name: str) -> Series:
        """The values of the signal with this role, up to the first stop or error message."""
        return self._whole(name).within(self.attempt.first_frame, self._end_frame)

    def _whole(self, name: str) -> Series:
        return self.session.series(self.session.roles.signal(name))

    def stated(self, name: str) -> Sample | None:
        """The latest value of a parameter, maybe from an attempt before. A 0 means "not given"."""
        return _positive(self._whole(name).within(0, self.attempt.end_frame).last)

    def limits(self, name: str, side: Party) -> list[Sample]:
        """Each statement of one limit by a side. The one that counts comes first."""
        found = (self.session.series(ref) for ref in self.session.roles.limit(name))
        own = (series for series in found if series.messages and series.messages.sender is side)
        return list(
            filter(None, (_positive(series.within(0, self.attempt.end_frame).last) for series in own))
        )

    def limit(self, name: str, side: Party) -> Sample | None:
        """The statement of a limit that counts; None if the side made none."""
        return next(iter(self.limits(name, side)), None)

    @cached_property
    def amps(self) -> Series:
        """The charger's output current. The arrays below have one entry for each of its values."""
        return self["output_current"]

    @cached_method
    def beside_amps(self, name: str) -> Floats:
        """The latest value of another signal at each value of `amps`."""
        return self[name].held_at(self.amps.times)

    @cached_property
    def has_flowed(self) -> bool | None:
        """Whether any current flowed; None if the log does not show it."""
        if not len(self.amps):
            return None if len(self.attempt.charging) else False
        if self.amps.values.max() >= FLOWING_AMPS:
            return True
        is_heard = not self.session.has_hole(self.amps.times.at(0), self.amps.times.at(-1))
        return False if is_heard and not self.session.may_be_older(self.amps.times.at(0)) else None

    @cached_property
    def forbidding(self) -> Series:
        """1 for each message in which the vehicle forbids charging, 0 where it permits."""
        event = self.session.roles.forbidding
        if not event or not len(held := self._received(event)):
            return NO_SERIES
        both = FrameTimes.merged([held, self._received(event._replace(raw=1))])
        return Series(both, np.isin(both.frame, held.frame).astype(float), both.clock_us)

    @cached_property
    def is_paused(self) -> Mask:
        """Marks the values of `amps` at which a side has called a pause, and the current has followed."""
        is_called = self.forbidding.held_at(self.amps.times) == 1
        if (event := self.session.roles.output_paused) and len(paused := self._received(event)):
            is_called |= np.isin(self.amps.times.frame, paused.frame)
        is_paused: Mask = is_called & (self.amps.values <= IDLE_AMPS)
        return is_paused

    def apart(self, what: str, measured: Floats, output: Floats) -> Floats:
        """By how much the two sides' voltages or currents differ, beyond the margin."""
        least = self.margins.voltage_v if what == "voltage" else self.margins.current_a
        allowed = least + np.maximum(measured, output) * self.margins.sides_percent / 100
        excess: Floats = np.abs(measured - output) - allowed
        return excess

    @cached_property
    def is_open_circuit(self) -> Mask:
        """Marks the values of `amps` at which the wanted current is missing, and the voltages are apart."""
        is_flowing = self.amps.values >= FLOWING_AMPS
        is_open: Mask = ~is_flowing & ~self.is_paused & (self.beside_amps("current_demand") >= FLOWING_AMPS)
        # A charger may take its time to close its contactors and raise its voltage.
        is_open[: is_flowing.argmax() if is_flowing.any() else 0] = False
        if is_open.any():
            volts = self.beside_amps("measured_voltage"), self.beside_amps("output_voltage")
            is_open &= self.apart("voltage", *volts) > 0
        return is_open

    @cached_property
    def is_disputed(self) -> Mask:
        """Marks the values of `amps` from which the vehicle's measurement differs for long."""
        amps, measured = self.amps, self.beside_amps("measured_current")
        is_apart = self.apart("current", measured, amps.values) > 0
        firsts, lasts = amps.runs(is_apart & (np.fmax(measured, amps.values) >= FLOWING_AMPS))
        is_long = amps.elapsed_us[lasts] - amps.elapsed_us[firsts] > self.margins.lasting_us
        is_disputed = np.zeros(len(amps), bool)
        for first, last in zip(firsts[is_long].tolist(), lasts[is_long].tolist(), strict=True):
            is_disputed[first : last + 1] = True
        return is_disputed

    @cached_property
    def is_power_mode(self) -> Mask:
        """Marks the values of `amps` at which the vehicle asks for a power, so its current is no ceiling."""
        event, demands = self.session.roles.power_mode, self._received(self.session.roles.demand)
        if not event or not len(demands):
            return np.zeros(len(self.amps), bool)
        is_set = np.isin(demands.frame, self._received(event).frame)
        matches: Mask = Series(demands, is_set.astype(float), demands.clock_us).held_at(self.amps.times) == 1
        return matches

    @cached_property
    def steps_us(self) -> Floats:
        """For how long each value of `amps` held; 0 before a gap."""
        steps = np.diff(self.amps.elapsed_us, append=self.amps.elapsed_us[-1:]).astype(float)
        steps[steps > LONGEST_STEP_US] = 0
        return steps

    @cached_property
    def limiters(self) -> Array:
        """What held the current back, at each value of `amps`."""
        margins, amps = self.margins, self.amps.values
        if not len(amps):
            return np.empty(0, np.int8)
        volts, demand = self.beside_amps("output_voltage"), self.beside_amps("current_demand")
        near_volts = volts * (1 + margins.voltage_percent / 100)
        slack = margins.amps(demand)
        # Where the two sides differ briefly or a little, the charger gets the benefit of the doubt.
        is_met = (amps >= demand - slack) | (np.abs(self.beside_amps("measured_current") - demand) <= slack)
        if self.is_power_mode.any():
            has_power = (amps + margins.amps(amps)) * near_volts >= 1000 * self.beside_amps("power_demand")
            is_met = np.where(self.is_power_mode, has_power, is_met)
        is_met |= near_volts >= self.beside_amps("voltage_demand")
        most_amps, most_volts = (self.limit(name, Party.CHARGER) for name in ("max_current", "max_voltage"))
        found = np.full(len(amps), Limiter.BELOW_BOTH if most_amps else Limiter.UNKNOWN, np.int8)
        if most_amps:
            found[amps >= most_amps.value - margins.amps(most_amps.value)] = Limiter.CHARGER_MAXIMUM
        if len(self["available_current"]):
            available = self.beside_amps("available_current")
            found[amps >= available - margins.amps(available)] = Limiter.CHARGER_MAXIMUM
        if most_volts:
            found[near_volts >= most_volts.value] = Limiter.CHARGER_MAXIMUM
        found[np.isnan(demand)] = Limiter.UNKNOWN
        found[is_met] = Limiter.VEHICLE
        found[self.is_disputed | self.is_open_circuit] = Limiter.UNKNOWN
        found[self.is_paused] = Limiter.PAUSED
        return found

    def _received(self, event: Event) -> FrameTimes:
        return self.attempt.received(event).before(self.attempt.halt)


def _positive(sample: Sample | None) -> Sample | None:
    return sample if sample and sample.value > 0 else None
