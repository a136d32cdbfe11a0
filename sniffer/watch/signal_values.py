"""Values of a charge as people say them: a charging current is positive here."""

from typing import Any, NamedTuple

import numpy as np

from sniffer.arrays import Floats, Ints
from sniffer.decoding.currents import as_spoken
from sniffer.decoding.layout import Field
from sniffer.language import say
from sniffer.protocols.flow import SignalRef
from sniffer.watch.message_store import MessageStore
from sniffer.watch.plot_specs import PlotLine, PlotSpec


class Latest(NamedTuple):
    """The most recent value of a signal."""

    value: Any
    """The value; None if it is not given, or is a current that cannot be trusted."""
    field: Field
    time_us: int
    pause_us: int

    def is_stale(self, now_us: int) -> bool:
        return now_us - self.time_us > self.pause_us


class Curve(NamedTuple):
    """All values of a signal in a charge, with their frames and times."""

    frame: Ints
    time_us: Ints
    values: Floats
    pause_us: int
    """An interval longer than this is drawn as a break in the curve."""
    is_assumed: bool


def latest(store: MessageStore, reading: SignalRef | None) -> Latest | None:
    if not reading or not (series := store.series_of(reading)):
        return None
    layout, last = store.layout(series), slice(-1, None)
    field = layout.fields[reading.key]
    if field.unit and not field.stride:
        number = as_spoken(field.signal.coding, series.values(layout, reading.key)[last]).item()
        value = None if np.isnan(number) else number
    else:
        value = series.signals(layout, last)[0][reading.key]
    return Latest(value, field, int(series.rows["time_us"][-1]), series.pause_us)


def curve(store: MessageStore, reading: SignalRef | None) -> Curve | None:
    if not reading or not (series := store.series_of(reading)):
        return None
    layout = store.layout(series)
    values = as_spoken(layout.fields[reading.key].signal.coding, series.values(layout, reading.key))
    return Curve(
        series.rows["frame"], series.rows["time_us"], values, series.pause_us, reading.key in layout.assumed
    )


def curve_of(store: MessageStore, line: PlotLine) -> Curve | None:
    """Returns the values of one line of a plot. A signal that the user picked keeps the sign of the bus."""
    if not line.kind:
        return curve(store, (store.family.roles.charging | store.family.roles.temperatures).get(line.name))
    series = next((series for series in store.all_series if series.kind == line.kind), None)
    if not series or line.name not in (layout := store.layout(series)).fields:
        return None
    values = series.values(layout, line.name)
    return Curve(
        series.rows["frame"], series.rows["time_us"], values, series.pause_us, line.name in layout.assumed
    )


def plottable(store: MessageStore) -> list[PlotSpec]:
    """Returns a plot for each signal of a charge that is a number."""
    return [
        PlotSpec(
            f"{series.kind.code} "
            f"{say(field.signal.name, field.signal.chinese)}{f', {field.unit}' * bool(field.unit)}",
            (PlotLine(say(key, field.signal.chinese), key, series.kind.sender or "good", None, series.kind),),
            4 * abs(field.scale) or 1,
        )
        for series in sorted(store.all_series, key=lambda series: -len(series))
        if series.is_decoded
        for key, field in store.layout(series).fields.items()
        if field.is_number
    ]


def outline(
    x: Floats, y: Floats, low: float, high: float, bins: int, pause: float
) -> list[tuple[Floats, Floats]]:
    """Thins a curve for drawing, and returns one line for each part between its breaks.

    Each bin keeps its lowest and its highest value, so that no spike is lost.
    """
    rows = slice(*x.searchsorted([low, np.nextafter(high, np.inf)]))
    x, y = x[rows], y[rows]
    if (is_given := ~np.isnan(y)).size != is_given.sum():
        x, y = x[is_given], y[is_given]
    if not len(x):
        return []
    starts = np.unique(x.searchsorted(np.linspace(low, high, bins, endpoint=False)))
    starts = starts[starts < len(x)]
    ends = np.append(starts[1:], len(x)) - 1
    lows, highs = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    is_falling = y[starts] > y[ends]
    xs = np.column_stack([x[starts], x[ends]]).ravel()
    ys = np.column_stack([np.where(is_falling, highs, lows), np.where(is_falling, lows, highs)]).ravel()
    breaks = 2 * (np.flatnonzero(x[starts[1:]] - x[ends[:-1]] > pause) + 1)
    return list(zip(np.split(xs, breaks), np.split(ys, breaks), strict=True))
