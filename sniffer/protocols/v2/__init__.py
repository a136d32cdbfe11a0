"""GB/T 27930.2-2024. Its timeouts and the codes of its stop reasons are not known, so it has no timers."""

from dataclasses import replace

from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import Event, Roles, SignalRef, Step
from sniffer.protocols.legacy import UNDECIDED
from sniffer.protocols.messages import SIDES, Party, Phase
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
    *_steps(Phase.CONFIGURATION, "21 22 23 24 51 71 72 81 82", 0x20, 0x30, 0x40, 0x50, 0x60),
    *_steps(Phase.CHARGING, "73 76 85 88"),
    *_steps(Phase.END, "03 04 91 92 93 94", 0x80),
)

FAMILY = Family(
    name="gbt27930.2",
    addresses=ADDRESSES,
    editions=(
        Edition(
            "gbt27930.2-2024",
            "GB/T 27930.2-2024 (provisional)",
            "",
            MESSAGES,
            _STEPS,
            (),
            is_sequence_binding=False,
            hole_s=_HOLE_S,
            are_reasons_known=False,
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
    ),
    has_own_transport=True,
)

OTHER_GENERATION = replace(
    UNDECIDED,
    addresses=ADDRESSES,
    editions=(replace(UNDECIDED.latest, hole_s=_HOLE_S),),
    has_own_transport=True,
)
"""Of traffic with the same design and other tables, such as ChaoJi's. It is reassembled, and shown raw."""
