"""Demand, output, measured values and SOC of a charge, on one time axis."""

from typing import NamedTuple

import numpy as np

from sniffer.analysis.model.series import untrusted_roles
from sniffer.analysis.model.traffic import Traffic
from sniffer.arrays import NO_ROWS, Floats, Ints
from sniffer.decoding.currents import as_spoken
from sniffer.protocols import DEFAULT_FAMILY

UNITS = {
    role: DEFAULT_FAMILY.latest.by_code[ref.code].by_key[ref.key].coding.unit
    for role, ref in DEFAULT_FAMILY.roles.charging.items()
}
"""The columns, by their roles."""


class ChargingValues(NamedTuple):
    """A row for each message that gives one of the values. A charging current is positive."""

    frame: Ints
    time_us: Ints
    columns: dict[str, Floats]
    assumed: list[str]
    """The columns whose scale is only assumed."""


def charging_values(traffic: Traffic) -> ChargingValues:
    """Each value holds until its next message, or until that has timed out. One in doubt is NaN."""
    refs, latest, untrusted = traffic.family.roles.charging, traffic.family.latest, untrusted_roles(traffic)
    found = {ref.code: traffic.by_code[ref.code] for ref in refs.values() if ref.code in traffic.by_code}
    frame, time_us = (
        np.concatenate([NO_ROWS, *(getattr(each.arrivals, name) for each in found.values())])
        for name in ("frame", "time_us")
    )
    order = frame.argsort(kind="stable")
    frame, time_us = frame[order], time_us[order]
    limits_us = {timer.awaited.code: timer.limit_us for timer in latest.timers if timer.repeats}
    columns = {role: np.full(len(frame), np.nan) for role in UNITS}
    for code, messages in found.items():
        rows, fields = (
            messages.arrivals.frame.searchsorted(frame, "right") - 1,
            messages.decoded.layout.fields,
        )
        is_held = (rows >= 0) & (time_us - messages.arrivals.time_us[rows] <= limits_us.get(code, np.inf))
        for role, ref in refs.items():
            if ref.code == code and role in columns and ref.key in fields and role not in untrusted:
                values = as_spoken(fields[ref.key].signal.coding, messages.decoded.values(ref.key))
                columns[role] = np.where(is_held, values[rows], np.nan)
    assumed = [
        role for role, ref in refs.items() if latest.by_code[ref.code].by_key[ref.key].coding.is_assumed
    ]
    return ChargingValues(frame, time_us, columns, assumed)
