"""What is plotted of a charge, on the screen and in a report."""

from typing import NamedTuple

from sniffer.language import say
from sniffer.watch.message_series import MessageKind


class PlotLine(NamedTuple):
    """One signal in a plot."""

    label: str
    name: str
    """The role of the signal, such as `output_current`."""
    role: str
    marker: str | None = None
    """The marker of its points; None if it is drawn as a line."""
    kind: MessageKind | None = None
    """The message, for a signal that the user picked. `name` is then the signal's key."""


class PlotSpec(NamedTuple):
    """Describes one plot: its title and its signals."""

    title: str
    plot_lines: tuple[PlotLine, ...]
    """The signals; empty for the plot of cell voltages."""
    least_span: float
    """The smallest span of the y axis, so that noise does not fill the plot."""


def plot_specs() -> dict[str, PlotSpec]:
    def compared(what: str) -> tuple[PlotLine, ...]:
        return (
            PlotLine(say("demand", "需求"), f"{what}_demand", "bms", "="),
            PlotLine(say("output", "输出"), f"output_{what}", "charger"),
            PlotLine(say("measured", "车辆测量"), f"measured_{what}", "good", "x"),
        )

    return {
        "voltage": PlotSpec(say("Voltage, V", "电压，V"), compared("voltage"), 10),
        "current": PlotSpec(say("Charging current, A", "充电电流，A"), compared("current"), 10),
        "soc": PlotSpec("SOC, %", (PlotLine("SOC", "soc", "good"),), 4),
        "temperature": PlotSpec(
            say("Temperature, °C", "温度，°C"),
            (
                PlotLine(say("highest", "最高"), "highest", "error"),
                PlotLine(say("lowest", "最低"), "lowest", "charger", "="),
            ),
            8,
        ),
        "cells": PlotSpec(say("Cell voltages, V", "单体电压，V"), (), 0.08),
    }
