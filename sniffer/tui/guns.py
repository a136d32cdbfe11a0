"""A line for each gun, so that all of them are seen at a glance."""

from math import isnan

from sniffer.language import say
from sniffer.protocols.messages import Phase
from sniffer.tap.health import Health, Symptom
from sniffer.tui.lines import Line, Span, left
from sniffer.tui.progress import verdict_of
from sniffer.tui.values import Values
from sniffer.watch.view_model import Entry, ViewModel
from sniffer.wording.plain import counted

_STATE_WIDTH, _FIGURES_WIDTH, _MOST_NAME_WIDTH = 27, 25, 14


def _state(entry: Entry | None, health: Health | None) -> Span:
    if health and health.lost_because:
        return say("NO ADAPTER", "无适配器"), "error bold"
    if health and health.symptom not in (None, Symptom.NO_FRAMES):
        return say("BUS TROUBLE", "总线异常"), "error bold"
    if not entry:
        return say("no frames yet", "尚未收到帧"), "muted"
    verdict = verdict_of(entry)
    return verdict.headline, f"{verdict.role} bold"


def _figures(entry: Entry | None) -> str:
    if not (
        entry and entry.store and entry.is_moving and entry.status and entry.status.phase == Phase.CHARGING
    ):
        return ""
    now = Values(entry.store)
    figures = (
        (now.number("output_voltage"), "V", 1),
        (now.number("output_current"), "A", 1),
        (now.soc, "%", 0),
    )
    return "  ".join(
        f"{value:.{decimals}f} {unit}"
        for value, unit, decimals in figures
        if value is not None and not isnan(value)
    )


def gun_lines(model: ViewModel) -> list[Line]:
    """Returns nothing if there is only one gun."""
    guns, shown = model.guns, model.shown
    healths = {each.channel: each for each in model.health.channels} if model.health else {}
    width = min(max(map(len, guns), default=0), _MOST_NAME_WIDTH)
    lines: list[Line] = []
    for gun in guns if len(guns) > 1 else ():
        entry, health, is_shown = (
            model.newest(gun),
            healths.get(gun),
            bool(shown and shown.key.channel == gun),
        )
        state, role = _state(entry, health)
        lines.append(
            [
                (
                    f"{'>' if is_shown else ' '} {left(gun[-width:], width)}  ",
                    "bold" if is_shown else "muted",
                ),
                (left(state, _STATE_WIDTH) + " ", role),
                (left(_figures(entry), _FIGURES_WIDTH), ""),
                (f"{health.frames_per_s:,} {say('frames', '帧')}/s  " if health else "", "muted"),
                (counted(health.gaps, "gap", "处空缺") if health and health.gaps else "", "warning"),
            ]
        )
    return lines
