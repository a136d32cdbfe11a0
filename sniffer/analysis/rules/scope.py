"""Which findings count, where a protocol is only partly known or a maker's addition has rules of its own."""

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.value.current_scheme import VALUE_CURRENT_SCHEME
from sniffer.analysis.rules.value.limits import VALUE_DEMAND_ABOVE_LIMIT
from sniffer.analysis.rules.value.measurements import VALUE_SIDES_APART
from sniffer.analysis.rules.value.output import (
    VALUE_BELOW_DEMAND,
    VALUE_OUTPUT_ABOVE_DEMAND,
    VALUE_OUTPUT_ABOVE_LIMIT,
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
_WITH_OTHER_TIMERS = {Variant.DISCHARGE, Variant.GATEWAY}


def is_judged(session: Session, finding: Finding) -> bool:
    """Whether enough is known of what this session speaks for a finding to mean anything."""
    variants = session.traffic.variants
    prefixes = tuple(prefix for variant in variants for prefix in _HELD_BACK.get(variant, ()))
    if finding.rule.id.startswith(prefixes) and finding.rule is not VALUE_CURRENT_SCHEME:
        return False
    if variants & _WITH_OTHER_TIMERS and finding.wait and not finding.report:
        return False
    return finding.rule.group in session.family.latest.rule_groups
