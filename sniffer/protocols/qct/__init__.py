"""QC/T 842-2010. A step or a timer is in force only once every message in it has an id."""

from dataclasses import replace
from functools import cache, partial

from sniffer import j1939
from sniffer.arrays import Mask, is_among
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import Event, Roles, SignalRef, Step, Timer, Trigger, usual_charging
from sniffer.protocols.legacy import ADDRESSES, sent_by
from sniffer.protocols.legacy_faults import fault_table
from sniffer.protocols.messages import FrameColumns, Party, Phase
from sniffer.protocols.qct.binding import Binding
from sniffer.protocols.qct.messages import MESSAGES

_C, _B = Party.CHARGER, Party.BMS
_CRM, _BMSID, _BIM, _LIMITS, _BCRM, _BCSM = map(Event, ["CRM", "BMSID", "BIM", "LIMITS", "BCRM", "BCSM"])
_DEMAND, _OUTPUT, _BACM, _CSTOP, _BEM, _CERROR = map(
    Event, ["DEMAND", "OUTPUT", "BACM", "CSTOP", "BEM", "CERROR"]
)
_CRM_0, _CRM_1 = (Event("CRM", "recognition", raw) for raw in (0, 1))
_READY = Event("BCRM", "ready", 0xF)
_LAST = _BACM, _CSTOP, Event("BSTATS"), Event("CCSM"), _BEM, _CERROR

_STEPS = (
    Step(_CRM_0, Phase.HANDSHAKE, None, _BMSID),
    Step(_BMSID, Phase.HANDSHAKE, _CRM, _CRM_1),
    Step(_CRM_1, Phase.HANDSHAKE, _BMSID, _BIM),
    Step(_BIM, Phase.HANDSHAKE, _CRM_1, _LIMITS),
    Step(_LIMITS, Phase.CONFIGURATION, _BIM, None),
    Step(_BCRM, Phase.CONFIGURATION, _BIM, None, may_be_skipped=True),
    Step(_READY, Phase.CONFIGURATION, None, None),
    Step(_BCSM, Phase.CHARGING, _READY, None),
    Step(_DEMAND, Phase.CHARGING, _BCSM, None),
    Step(_OUTPUT, Phase.CHARGING, _BCSM, None),
    *(Step(event, Phase.END, None, None, may_be_skipped=True) for event in _LAST),
)
# Neither error message has a known layout, so no timer has a flag.
TIMERS = (
    Timer("C1", _C, _BMSID, 5, _CRM_0, None, ""),
    Timer("C2", _C, _BIM, 5, _CRM_1, None, ""),
    Timer("C3", _C, _DEMAND, 5, _BCSM, None, ""),
    Timer("C4", _C, _DEMAND, 0.1, _DEMAND, None, ""),
    Timer("C5", _C, _BCSM, 5, _BCSM, None, ""),
    Timer("B1", _B, _CRM_1, 5, _BMSID, None, ""),
    Timer("B2", _B, _LIMITS, 5, _BIM, None, ""),
    Timer("B3", _B, _OUTPUT, 5, _BCSM, None, ""),
    Timer("B4", _B, _OUTPUT, 5, _OUTPUT, None, ""),
)


def _fingerprint(bindings: tuple[Binding, ...], frames: FrameColumns) -> Mask:
    is_stop = sent_by(frames, _B, [0xE8]) & (j1939.priority(frames.can_id) == 5)
    bound = [binding.can_id & j1939.WITHOUT_PRIORITY for binding in bindings]
    matches: Mask = sent_by(frames, _B, (0xE5, 0xE7, 0x3D)) | is_stop
    return matches | is_among(frames.can_id & j1939.WITHOUT_PRIORITY, bound) if bound else matches


@cache
def family(bindings: tuple[Binding, ...] = ()) -> Family:
    """Builds the protocol with the ids that the user has given."""
    by_code = {message.code: message for message in (*MESSAGES, *(binding.message for binding in bindings))}

    def known(trigger: Trigger | None) -> Trigger | None:
        return trigger if trigger and all(by_code[event.code].has_id for event in trigger.events) else None

    steps = [replace(s, starts=known(s.starts), ends=known(s.ends)) for s in _STEPS if known(s.event)]
    timers = [timer for timer in TIMERS if known(timer.awaited) and known(timer.start)]
    messages, charging = tuple(by_code.values()), usual_charging("DEMAND", "OUTPUT", "BCSM")
    return Family(
        name="qct842",
        addresses=ADDRESSES,
        editions=(
            Edition(
                "qct842",
                "QC/T 842-2010",
                "",
                messages,
                tuple(steps),
                tuple(timers),
                is_sequence_binding=False,
            ),
        ),
        roles=Roles(
            restart=_CRM_0,
            restart_answer=_BMSID,
            demand=_DEMAND if known(_DEMAND) else _BCSM,
            output=_OUTPUT if known(_OUTPUT) else _BCSM,
            stop={_B: _BACM, _C: _CSTOP},
            errors={_B: (_BEM,), _C: (_CERROR,)},
            refusal=Event("BCRM", "ready", 0),
            soc=(SignalRef("BCSM", "soc"),),
            stated_energy=SignalRef("CCSM", "energy"),
            charging={
                name: found for name, found in charging.items() if found.key in by_code[found.code].by_key
            },
            temperatures={
                "highest": SignalRef("BCSM", "max_temperature"),
                "lowest": SignalRef("BCSM", "min_temperature"),
            },
            limits={
                key: (SignalRef("LIMITS", key),) for key in ("max_voltage", "min_voltage", "max_current")
            },
            identity={"charger_number": SignalRef("CCSM", "charger_number")},
            other_signals={"stated_minutes": SignalRef("CCSM", "elapsed_time")},
        ),
        faults=fault_table(messages),
        unbound_timers=TIMERS,
        fingerprint=partial(_fingerprint, bindings),
    )
