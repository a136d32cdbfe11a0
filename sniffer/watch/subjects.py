"""What is plotted of a charge, on the screen and in a report."""

from typing import NamedTuple

from sniffer.language import say


class Trace(NamedTuple):
    label: str
    name: str
    """Of the role."""
    role: str
    marker: str | None = None
    """None for a line."""


class Subject(NamedTuple):
    title: str
    traces: tuple[Trace, ...]
    """Empty for the cells."""
    least_span: float
    """Of the y axis, so that noise does not fill the plot."""


def subjects() -> dict[str, Subject]:
    def compared(what: str) -> tuple[Trace, ...]:
        return (
            Trace(say("demand", "需求"), f"{what}_demand", "bms", "="),
            Trace(say("output", "输出"), f"output_{what}", "charger"),
            Trace(say("measured", "车辆测量"), f"measured_{what}", "good", "x"),
        )

    return {
        "voltage": Subject(say("Voltage, V", "电压，V"), compared("voltage"), 10),
        "current": Subject(say("Charging current, A", "充电电流，A"), compared("current"), 10),
        "soc": Subject("SOC, %", (Trace("SOC", "soc", "good"),), 4),
        "temperature": Subject(
            say("Temperature, °C", "温度，°C"),
            (
                Trace(say("highest", "最高"), "highest", "error"),
                Trace(say("lowest", "最低"), "lowest", "charger", "="),
            ),
            8,
        ),
        "cells": Subject(say("Cell voltages, V", "单体电压，V"), (), 0.08),
    }
