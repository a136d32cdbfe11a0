"""The one place where findings are weighed: which is the cause, which only follow, and which are in doubt.

`weigh` is the way in, and docs/architecture.md explains its steps.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sniffer.analysis.findings import MOST_FRAMES, Finding, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.capture.session import is_lossy
from sniffer.analysis.rules.fault.alarms import FAULT_ALARM
from sniffer.analysis.rules.fault.stops import FAULT_NO_REASON, FAULT_STOP, STOP_FOLLOWING
from sniffer.analysis.rules.timeout.reports import TIMEOUT_CONSEQUENCE
from sniffer.analysis.rules.transport.j1939 import TRANSPORT_NO_CTS
from sniffer.analysis.rules.value.output import VALUE_OUTPUT_ABOVE_DEMAND, VALUE_SIDES_APART
from sniffer.analysis.verdict.charging_time import ChargingTime
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import OnExpiry
from sniffer.protocols.messages import Party

_ALWAYS_FOLLOWING = (FAULT_STOP, FAULT_NO_REASON, TIMEOUT_CONSEQUENCE)
NOTABLE = (FaultCategory.RANGE, FaultCategory.NO_CURRENT, FaultCategory.DERATING)
"""The categories that a verdict mentions even where they are only a remark."""
# Below this share of the time, a charger that gave less than it could is not why the charge was slow.
_NOTABLE_SHARE = 0.25


class CauseChain(NamedTuple):
    """The findings of one attempt, with the one that broke it off."""

    attempt: Attempt
    root: Finding | None
    findings: list[Finding]
    """The root is among them, and its consequences point to it."""


class Weighed(NamedTuple):
    """The findings of one session, after `weigh`."""

    chains: list[CauseChain]
    of_session: list[Finding]
    """Those that belong to no single attempt."""
    deciding: CauseChain
    """The attempt that decides the outcome. Its root is the cause of a failed charge."""
    stopped: CauseChain | None
    """The attempt whose stop message ended the charge."""


def weigh(
    session: Session, of_attempts: Sequence[tuple[Attempt, list[Finding]]], of_session: list[Finding]
) -> Weighed:
    """Finds the cause of each attempt's end, and the attempt that decides the session."""
    chains = [_chain(attempt, findings, of_session) for attempt, findings in of_attempts]
    roots = {(chain.root.rule, chain.root.message) for chain in chains if chain.root}
    of_session = [f for f in of_session if not f.may_explain or (f.rule, f.message) not in roots]
    if is_lossy(session):
        chains = [chain._replace(findings=list(map(_doubted, chain.findings))) for chain in chains]
        of_session = list(map(_doubted, of_session))
    # What went wrong before the current came back did not end the charge.
    last = chains[max((n for n, chain in enumerate(chains) if len(chain.attempt.charging)), default=0) :]
    stopped = next((chain for chain in last if chain.attempt.stop), None)
    deciding = next((chain for chain in last if chain.root), stopped or chains[-1])
    return Weighed(chains, of_session, deciding, stopped)


def _chain(attempt: Attempt, findings: list[Finding], of_session: Sequence[Finding]) -> CauseChain:
    """Picks the root cause of one attempt, and marks its consequences."""
    root = source = _first_breaker(findings)
    if symptom := root or _wordless_stop(findings):
        candidates = [found for found in (*findings, *of_session) if _explains(attempt, found, symptom)]
        # A demand that is too high comes before the output that follows it.
        if deeper := min(candidates, key=lambda finding: finding.at or Moment(0, 0), default=None):
            source = deeper
            root = replace(
                deeper, own_severity=Severity.ERROR, breaks_charge=True, announced=symptom.announced
            )
    others = [finding for finding in findings if finding is not source and not finding.is_only_candidate]
    if not root:
        return CauseChain(attempt, None, others)
    others = [_as_consequence(finding, root) if _follows(finding, root) else finding for finding in others]
    return CauseChain(attempt, root, [root, *others])


def _first_breaker(findings: Sequence[Finding]) -> Finding | None:
    """The earliest finding that breaks a charge. A stop message is that only if nothing led to it."""

    def order(finding: Finding) -> tuple[bool, int, int]:
        at = finding.at or Moment(0, 0)
        return finding.rule is FAULT_STOP, at.clock_us, at.frame

    return min((finding for finding in findings if finding.breaks_charge), key=order, default=None)


def _wordless_stop(findings: Sequence[Finding]) -> Finding | None:
    """A charger's stop with no reason. It fails no charge by itself, but may have protected the battery."""
    stops = (finding for finding in findings if finding.rule is FAULT_NO_REASON)
    return next((stop for stop in stops if stop.party is Party.CHARGER), None)


def _explains(attempt: Attempt, candidate: Finding, symptom: Finding) -> bool:
    """Whether a finding is what lies behind the one that broke the charge."""
    if symptom.category not in candidate.may_explain or not attempt.session.family.latest.has_stop_reasons:
        return False
    return candidate.at is not None and candidate.at.frame < attempt.end_frame


def _follows(finding: Finding, root: Finding) -> bool:
    """Whether a finding is only a consequence of the root."""
    if finding.rule is FAULT_ALARM:
        return finding.breaks_charge and root.party is not finding.party
    if finding.is_symptom:
        return finding.party is root.party
    is_after_stop = finding.blame and finding.wait and finding.wait.timer.on_expiry is OnExpiry.AFTER_STOP
    return finding.breaks_charge or finding.rule in _ALWAYS_FOLLOWING or bool(is_after_stop)


def _as_consequence(finding: Finding, root: Finding) -> Finding:
    """A consequence is only a remark, unless it is the doing of the side that is at fault anyway."""
    following = replace(finding, cause=root, breaks_charge=False)
    if finding.rule is FAULT_STOP and finding.breaks_charge:
        following = replace(following, own_sentence=STOP_FOLLOWING, party=None)
    return following if following.accused else replace(following, own_severity=Severity.INFO)


def _doubted(finding: Finding) -> Finding:
    """In a log that is known to lack frames, a small fault that rests on an absent frame is nobody's."""
    if not finding.rests_on_absence or finding.severity is Severity.ERROR:
        return finding
    return replace(finding, party=None, suspect=finding.party, own_severity=Severity.INFO)


def of_all_attempts(chains: Sequence[CauseChain]) -> Iterator[Finding]:
    """The findings of all attempts. An ignored RTS that broke one of them is an error in the others too."""
    roots = {replace(chain.root, own_severity=None).identity for chain in chains if chain.root}
    for finding in (finding for chain in chains for finding in chain.findings):
        is_root = finding.rule is TRANSPORT_NO_CTS and replace(finding, own_severity=None).identity in roots
        yield replace(finding, own_severity=Severity.ERROR) if is_root else finding


def folded(findings: Iterable[Finding]) -> list[Finding]:
    """Makes one finding of each that repeats, and puts the worst first, each with its consequences."""
    firsts: dict[tuple[object, ...], Finding] = {}
    for finding in sorted(findings, key=lambda finding: finding.at or Moment(0, 0)):
        if first := firsts.get(finding.identity):
            frames = tuple(sorted({*first.frames, *finding.frames})[:MOST_FRAMES])
            finding = replace(first, count=first.count + finding.count, frames=frames)
        firsts[finding.identity] = finding
    places = {identity: place for place, identity in enumerate(firsts)}

    def order(finding: Finding) -> tuple[int, bool, int, bool, int]:
        head = finding.cause or finding
        rank = head.severity.rank, not head.breaks_charge, places.get(head.identity, 0)
        return *rank, bool(finding.cause), finding.severity.rank

    return sorted(firsts.values(), key=order)


def lead(findings: Sequence[Finding], time: ChargingTime) -> Finding | None:
    """The finding that the verdict speaks of where no cause failed the charge."""

    def is_notable(finding: Finding) -> bool:
        if finding.category is FaultCategory.DERATING:
            return time.share_below_both >= _NOTABLE_SHARE
        disputes = (other for other in findings if other.rule is VALUE_SIDES_APART)
        if finding.rule is VALUE_OUTPUT_ABOVE_DEMAND and any(f.subject == finding.subject for f in disputes):
            # It rests on a measurement that the other side disputes.
            return False
        if (
            finding.severity is Severity.WARNING
            and finding.category
            and finding.rule.group in ("fault", "value")
        ):
            return True
        is_about_the_end = finding.rule is FAULT_STOP or (finding.blame and finding.report)
        return bool(finding.severity is Severity.ERROR or finding.category in NOTABLE or is_about_the_end)

    notable = (finding for finding in findings if not finding.cause and is_notable(finding))
    return min(notable, key=lambda f: (f.severity.rank, f.category is not FaultCategory.RANGE), default=None)
