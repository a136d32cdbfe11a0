"""GB/T 27930.2-2024. Its timeouts and the codes of its stop reasons are not known, so it has no timers."""

from dataclasses import replace

from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.edition import Edition, Family, TransportName
from sniffer.protocols.flow import Event, FailedCheck, Interlock, Roles, SignalRef, Step, Timer
from sniffer.protocols.legacy import UNDECIDED
from sniffer.protocols.messages import SIDES, Party, Phase
from sniffer.protocols.v2.detection import SCHEDULE, VersionDetector, cues
from sniffer.protocols.v2.messages import MESSAGES

ADDRESSES = {Party.CHARGER: 0x56, Party.BMS: 0xF4}
# Many of its messages come once a second.
_HOLE_S = 2.5


def _steps(phase: Phase, pgis: str, *modules: int) -> list[Step]:
    events = [
        *(Event("PGI01", "module", module) for module in modules),
        *(Event(f"PGI{pgi}") for pgi in pgis.split()),
    ]
    return [Step(event, phase, None, None, may_be_skipped=True) for event in events]


_STEPS = (
    *(Step(Event(code), Phase.HANDSHAKE, None, None, may_be_skipped=True) for code in ("CVN", "VVN")),
    *_steps(Phase.RECOGNITION, "11 12"),
    *_steps(Phase.CONFIGURATION, "21 22 23 24 31 51 71 72 81 82", 0x20, 0x30, 0x40, 0x50, 0x60, 0x70),
    *_steps(Phase.CHARGING, "73 76 85 88"),
    *_steps(Phase.END, "03 04 91 92 93 94", 0x80),
)

_TIMERS: tuple[Timer, ...] = ()

_REPLIES = tuple(
    (Event(f"PGI{request}"), Event(f"PGI{reply}"))
    for request, reply in (("01", "02"), ("11", "12"), ("21", "22"), ("31", "32"), ("71", "72"))
)
# A short circuit or bad insulation may lie in the charger, the cable or the vehicle's inlet.
_FAILED_CHECKS = (
    FailedCheck(Event("PGI51", "welded_contactor", 3), Party.CHARGER, FaultCategory.CHARGER_OUTPUT),
    FailedCheck(Event("PGI51", "short_circuit", 3), None, FaultCategory.INSULATION),
    FailedCheck(Event("PGI51", "insulation", 3), None, FaultCategory.INSULATION),
    FailedCheck(Event("PGI51", "bleed_down", 3), Party.CHARGER, FaultCategory.CHARGER_OUTPUT),
    FailedCheck(Event("PGI91", "state", 4), Party.BMS, FaultCategory.RELAY),
)
# From GB/T 18487.5-2024.
_INTERLOCKS = (
    Interlock(Event("PGI51"), Event("PGI07", "lock", 0)),
    *(Interlock(Event("PGI72", "ready", 0xAA), Event("PGI06", key, 0)) for key in ("k5", "k6")),
)

FAMILY: Family = Family(
    name="gbt27930.2",
    addresses=ADDRESSES,
    editions=(
        Edition(
            "gbt27930.2-2024",
            "GB/T 27930.2-2024 (provisional)",
            "",
            MESSAGES,
            _STEPS,
            _TIMERS,
            is_sequence_binding=False,
            hole_s=_HOLE_S,
            rule_groups=("timeout", "sequence", "transport", "value", "fault", "capture"),
            has_stop_reasons=False,
        ),
    ),
    roles=Roles(
        restart=Event("CVN"),
        restart_answer=Event("VVN"),
        demand=Event("PGI73"),
        output=Event("PGI76"),
        stop={Party.CHARGER: Event("PGI03"), Party.BMS: Event("PGI04")},
        errors=dict.fromkeys(SIDES, ()),
        vin=SignalRef("PGI34", "vin"),
        soc=tuple(SignalRef(code, "soc") for code in ("PGI22", "PGI74", "PGI94")),
        stated_energy=SignalRef("PGI93", "energy"),
        charging={
            "voltage_demand": SignalRef("PGI73", "voltage_demand"),
            "current_demand": SignalRef("PGI73", "current_demand"),
            "output_voltage": SignalRef("PGI76", "voltage"),
            "output_current": SignalRef("PGI76", "current"),
            "soc": SignalRef("PGI74", "soc"),
        },
        temperatures={
            "highest": SignalRef("PGI77", "max_temperature"),
            "lowest": SignalRef("PGI77", "min_temperature"),
        },
        limits={
            "max_voltage": (SignalRef("PGI22", "max_voltage"), SignalRef("PGI21", "max_voltage")),
            "min_voltage": (SignalRef("PGI21", "min_voltage"),),
            "max_current": (SignalRef("PGI22", "max_current"), SignalRef("PGI21", "max_current")),
            "max_cell_voltage": (SignalRef("PGI22", "max_cell_voltage"),),
            "max_temperature": (SignalRef("PGI22", "max_temperature"),),
        },
        identity={"battery_type": SignalRef("PGI22", "battery_type")},
        other_signals={
            "cell_voltage": SignalRef("PGI77", "max_cell_voltage"),
            "min_current": SignalRef("PGI21", "min_current"),
            "available_current": SignalRef("PGI75", "max_current"),
        },
        replies=_REPLIES,
        rests=(Event("PGI01", "module", SCHEDULE), *(Event(f"PGI{pgi}", "pause", 0xAA) for pgi in (78, 79))),
        module=SignalRef("PGI01", "module"),
        failed_checks=_FAILED_CHECKS,
        interlocks=_INTERLOCKS,
    ),
    transport=TransportName.LONG_MESSAGES,
    tag=Words("GB/T 27930.2", "GB/T 27930.2"),
    detector=lambda: VersionDetector(FAMILY, OTHER_GENERATION),
    cues=cues,
)

OTHER_GENERATION: Family = replace(
    UNDECIDED,
    addresses=ADDRESSES,
    editions=(replace(UNDECIDED.latest, hole_s=_HOLE_S),),
    transport=TransportName.LONG_MESSAGES,
    why_raw=Words(
        "This traffic has the design of GB/T 27930.2 but not its tables, as ChaoJi has. It is shown raw; "
        "the first byte is the PGI.",
        "这些报文的结构与 GB/T 27930.2 相同但定义不同（如 ChaoJi），按原始数据显示，首字节为 PGI。",
    ),
)
"""Stands in for a protocol with the same design and other tables, such as ChaoJi's. It is shown raw."""
