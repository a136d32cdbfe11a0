"""Holds back the rules of a plain charge where the traffic is known to follow others, which are not known."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.capture.variants import VALUE_CURRENT_SCHEME
from sniffer.analysis.rules.fault.stops import FAULT_STOP
from sniffer.analysis.rules.value.limits import VALUE_DEMAND_ABOVE_LIMIT
from sniffer.analysis.rules.value.output import (
    VALUE_BELOW_DEMAND,
    VALUE_OUTPUT_ABOVE_DEMAND,
    VALUE_OUTPUT_ABOVE_LIMIT,
    VALUE_SIDES_APART,
)
from sniffer.analysis.rules.value.totals import VALUE_ENERGY
from sniffer.protocols.messages import Variant

_OF_A_PLAIN_CHARGE = (
    "value.",
    "format.",
    "sequence.",
    "period.",
    "fault.not_credible",
    "fault.alarm_ignored",
)
_HELD_BACK = {
    Variant.DISCHARGE: (*_OF_A_PLAIN_CHARGE, "timeout.pause"),
    Variant.GATEWAY: _OF_A_PLAIN_CHARGE,
    # It is not known whether a current is the total or one gun's share.
    Variant.MULTI_GUN: (
        VALUE_OUTPUT_ABOVE_DEMAND.id,
        VALUE_OUTPUT_ABOVE_LIMIT.id,
        VALUE_BELOW_DEMAND.id,
        VALUE_DEMAND_ABOVE_LIMIT.id,
        VALUE_SIDES_APART.id,
        VALUE_ENERGY.id,
    ),
}
_OTHER_TIMERS = {Variant.DISCHARGE, Variant.GATEWAY}


def restrained(session: Session, findings: Iterable[Finding]) -> Iterator[Finding]:
    variants = session.traffic.variants
    prefixes = tuple(prefix for variant in variants for prefix in _HELD_BACK.get(variant, ()))
    for finding in findings:
        if finding.rule.id.startswith(prefixes) and finding.rule is not VALUE_CURRENT_SCHEME:
            continue
        is_own_timing = "wait" in finding.details and not finding.details.get("claim")
        if variants & _OTHER_TIMERS and is_own_timing:
            continue
        if session.family.latest.are_reasons_known:
            yield finding
        elif finding.may_explain:
            # Without its stop reasons, nothing shows that a value caused a stop.
            yield replace(finding, may_explain=frozenset())
        elif finding.rule.id.startswith(("capture.", "value.", "transport.")) or finding.rule is FAULT_STOP:
            yield finding
