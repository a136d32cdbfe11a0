"""Cause before symptom: which finding broke an attempt off, and which only followed from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sniffer.analysis.findings import Finding, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.rules.fault.stops import FAULT_ALARM, FAULT_NO_REASON, FAULT_STOP
from sniffer.analysis.rules.timeout.reports import TIMEOUT_CONSEQUENCE
from sniffer.analysis.rules.transport.j1939 import TRANSPORT_NO_CTS
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import OnExpiry
from sniffer.protocols.messages import Party

_ALWAYS_FOLLOWING = (FAULT_STOP, FAULT_NO_REASON, TIMEOUT_CONSEQUENCE)


class CauseChain(NamedTuple):
    attempt: Attempt
    root: Finding | None
    findings: list[Finding]
    """Of the attempt, the root among them."""


def _first_breaker(findings: Sequence[Finding]) -> Finding | None:
    """A stop is the cause only if nothing led to it."""

    def order(finding: Finding) -> tuple[bool, int, int]:
        at = finding.at or Moment(0, 0)
        return finding.rule is FAULT_STOP, at.clock_us, at.frame

    return min((finding for finding in findings if finding.breaks_charge), key=order, default=None)


def _wordless_stop(findings: Sequence[Finding]) -> Finding | None:
    """It fails no charge by itself, but a charger may protect the battery without saying so."""
    stops = (finding for finding in findings if finding.rule is FAULT_NO_REASON)
    return next((stop for stop in stops if stop.party is Party.CHARGER), None)


def _explains(attempt: Attempt, candidate: Finding, symptom: Finding) -> bool:
    if (
        symptom.category not in candidate.may_explain
        or not candidate.at
        or candidate.at.frame >= attempt.end_frame
    ):
        return False
    return candidate.category is not FaultCategory.TRANSPORT or candidate.party is symptom.party


def _follows(finding: Finding, root: Finding) -> bool:
    if finding.rule is FAULT_ALARM:
        return finding.breaks_charge and root.party is not finding.party
    if finding.wording == "transport.no_cts.silent":
        return finding.party is root.party
    timer = finding.details.get("timer")
    is_after_stop = timer is not None and timer.on_expiry is OnExpiry.AFTER_STOP
    return finding.breaks_charge or finding.rule in _ALWAYS_FOLLOWING or is_after_stop


def _as_consequence(finding: Finding, root: Finding) -> Finding:
    finding = replace(finding, cause=root, breaks_charge=False)
    if finding.rule is FAULT_STOP and finding.wording != "fault.stop.later":
        return replace(finding, wording="fault.stop.following", party=None, own_severity=Severity.INFO)
    return finding if finding.accused else replace(finding, own_severity=Severity.INFO)


def chain(attempt: Attempt, findings: list[Finding], of_session: Sequence[Finding]) -> CauseChain:
    root = source = symptom = _first_breaker(findings)
    if symptom := symptom or _wordless_stop(findings):
        candidates = [found for found in (*findings, *of_session) if _explains(attempt, found, symptom)]
        # A demand that is too high comes before the output that follows it.
        if deeper := min(candidates, key=lambda finding: finding.at or Moment(0, 0), default=None):
            source = deeper
            root = replace(
                deeper,
                own_severity=Severity.ERROR,
                breaks_charge=True,
                count=max(deeper.count, 1),
                announced=symptom.announced,
            )
    others = [finding for finding in findings if finding is not source and finding.count]
    if not root:
        return CauseChain(attempt, None, others)
    others = [_as_consequence(finding, root) if _follows(finding, root) else finding for finding in others]
    return CauseChain(attempt, root, [root, *others])


def together(chains: Sequence[CauseChain]) -> Iterator[Finding]:
    """What broke one attempt off is the same finding where it comes again in another."""
    roots = {replace(found.root, own_severity=None).identity: found.root for found in chains if found.root}
    for finding in (finding for found in chains for finding in found.findings):
        root = (
            roots.get(replace(finding, own_severity=None).identity)
            if finding.rule is TRANSPORT_NO_CTS
            else None
        )
        yield replace(finding, own_severity=root.own_severity) if root else finding
