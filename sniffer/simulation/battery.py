"""A pack that charges at constant current, then at constant voltage until it is full."""

import numpy as np

from sniffer.arrays import Floats

CELLS = 96
CAPACITY_AH = 100.0
FULL_VOLTS = CELLS * 4.2
MOST_AMPS = 200.0
_OHMS = 0.06
_RAMP_S = 2.0
_CONSTANT_VOLTAGE_SHARE = 0.3
_FINAL_CURRENT_SHARE = 0.15
_FINAL_SOC = 98.2
_MOST_SOC_GAIN = 85.0


class Battery:
    """Its state at any time of a charge that takes `seconds`. A longer charge starts emptier."""

    def __init__(self, seconds: float) -> None:
        self._time = np.linspace(0, seconds, 2001)
        self.knee_s = seconds * (1 - _CONSTANT_VOLTAGE_SHARE)
        taper = _FINAL_CURRENT_SHARE ** np.maximum((self._time - self.knee_s) / (seconds - self.knee_s), 0)
        shape = np.minimum(self._time / _RAMP_S, 1) * taper
        percent_per_amp = np.cumsum(shape) * self._time[1] / 36 / CAPACITY_AH
        self.peak_amps = min(MOST_AMPS, _MOST_SOC_GAIN / percent_per_amp[-1])
        self._demand = self.peak_amps * taper
        self._amps = self.peak_amps * shape
        self._soc = _FINAL_SOC - self.peak_amps * (percent_per_amp[-1] - percent_per_amp)
        below_knee = np.maximum(np.interp(self.knee_s, self._time, self._soc) - self._soc, 0)
        self._volts = FULL_VOLTS - 0.7 * below_knee - _OHMS * (self._demand - self._amps)
        heat = np.cumsum(self._amps**2) * self._time[1] * _OHMS
        self._celsius = 25 + 20 * (1 - np.exp(-heat / 1e6))
        self._kwh = np.cumsum(self._volts * self._amps) * self._time[1] / 3.6e6

    def _at(self, curve: Floats, time_s: Floats | float) -> Floats:
        return np.asarray(np.interp(time_s, self._time, curve))

    def demand_amps(self, time_s: Floats | float) -> Floats:
        return self._at(self._demand, time_s)

    def amps(self, time_s: Floats | float) -> Floats:
        return self._at(self._amps, time_s)

    def volts(self, time_s: Floats | float) -> Floats:
        return self._at(self._volts, time_s)

    def soc(self, time_s: Floats | float) -> Floats:
        return self._at(self._soc, time_s)

    def celsius(self, time_s: Floats | float) -> Floats:
        return self._at(self._celsius, time_s)

    def kwh(self, time_s: Floats | float) -> Floats:
        return self._at(self._kwh, time_s)
