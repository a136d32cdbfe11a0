"""What the end of a charge means for the equipment: its class of fault, and the code that a charger shows."""

from typing import NamedTuple

from sniffer.analysis.verdict.cause import CauseChain
from sniffer.protocols.faults import Fault, Handling
from sniffer.protocols.messages import Party


class FaultClass(NamedTuple):
    """A fault's level and handling by annex C, and the likely State Grid stop code."""

    level: int | None = None
    handling: Handling | None = None
    state_grid_code: str | None = None


def _code(chain: CauseChain, faults: list[Fault], has_charged: bool) -> str | None:
    table, stop, side = chain.attempt.session.family.faults, chain.attempt.stop, chain.attempt.stopped_by
    if not has_charged:
        return next((fault.start_code for fault in faults if fault.start_code), None)
    if not chain.root:
        is_ordinary = stop and (stop.is_ordinary or (side is Party.CHARGER and not stop.flags))
        return table.ordinary_codes.get(side) if side and is_ordinary else None
    if side is Party.BMS and stop and stop.faults:
        return table.vehicle_stop_code
    is_found_in_vehicle = side is Party.CHARGER and chain.root.party is Party.BMS
    named = next((fault.stop_code for fault in faults if fault.stop_code), None)
    return named or (table.vehicle_fault_code if is_found_in_vehicle else None)


def fault_class(chain: CauseChain, retries: int, has_charged: bool) -> FaultClass:
    """Classifies the end of a charge. `chain` is that of the attempt that decided the outcome."""
    session = chain.attempt.session
    edition = session.traffic.protocol
    flags = chain.root.announced if chain.root else ()
    faults = sorted(map(session.family.faults.of, flags), key=lambda fault: fault.level or 9)
    gravest = faults[0] if faults and edition.fault_clause else Fault()
    is_spent = (
        gravest.handling == "c" and edition.most_retries is not None and retries >= edition.most_retries
    )
    return FaultClass(gravest.level, "b" if is_spent else gravest.handling, _code(chain, faults, has_charged))
