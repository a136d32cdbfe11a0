"""The one place where findings are weighed: which is the cause, which only follow, and which are in doubt.

`weigh` is the way in, and docs/architecture.md explains its steps.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sniffer.analysis.findings import MOST_FRAMES, Finding, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.lapses import IN_TRANSPORT
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.capture.session import is_lossy
from sniffer.analysis.rules.fault.alarms import FAULT_ALARM
from sniffer.analysis.rules.fault.diagnostics import FAULT_TROUBLE_CODE
from sniffer.analysis.rules.fault.stops import FAULT_NO_REASON, FAULT_STOP, STOP_FOLLOWING
from sniffer.analysis.rules.sequence.restarts import SEQUENCE_BROKEN_OFF
from sniffer.analysis.rules.timeout.reports import REPORT_FOLLOWING, TIMEOUT_CONSEQUENCE, TIMEOUT_PREMATURE
from sniffer.analysis.rules.transport.j1939 import TRANSPORT_NO_CTS
from sniffer.analysis.rules.value.measurements import VALUE_SIDES_APART
from sniffer.analysis.rules.value.output import VALUE_OUTPUT_ABOVE_DEMAND
from sniffer.analysis.verdict.charging_time import ChargingTime
from sniffer.arrays import SECOND_US
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import OnExpiry

_ALWAYS_FOLLOWING = (FAULT_STOP, FAULT_NO_REASON, TIMEOUT_CONSEQUENCE)
NOTABLE = (FaultCategory.RANGE, FaultCategory.NO_CURRENT, FaultCategory.DERATING)
"""The categories that a verdict mentions even where they are only a remark."""
# Below this share of the time, a charger that gave less than it could is not why the charge was slow.
_NOTABLE_SHARE = 0.25
_SHORT_RETRY_US = {True: 5 * SECOND_US, False: 60 * SECOND_US}
"""Up to this length a retry is no recovery, by whether it ends for an ordinary reason."""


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
    if session.is_unjoined:
        chains = list(map(_unjoined, chains))
    if is_lossy(session):
        chains = [chain._replace(findings=list(map(_doubted, chain.findings))) for chain in chains]
        of_session = list(map(_doubted, of_session))
    chains = list(_excused_retries(chains))
    last = chains[_since_recovery(chains) :]
    stopped = next((chain for chain in last if chain.attempt.stop), None)
    deciding = next((chain for chain in last if chain.root), stopped or chains[-1])
    return Weighed(chains, of_session, deciding, stopped)


def _excused_retries(chains: Sequence[CauseChain]) -> Iterator[CauseChain]:
    """After one side has broken a charge off, the other is not blamed for staying out of the retry."""
    cause = None
    for chain in chains:
        attempt, root = chain.attempt, chain.root
        has_joined = not attempt.is_retry or len(attempt.sent(attempt.session.roles.restart_answer))
        if cause and root and not has_joined and root.party is not cause.party:
            following = [_as_consequence(f, cause) if f is root or f.cause else f for f in chain.findings]
            yield CauseChain(attempt, None, following)
        else:
            cause = root
            yield chain


def _since_recovery(chains: Sequence[CauseChain]) -> int:
    """The first attempt that counts. What went wrong before the current came back did not end the charge."""
    latest = max((place for place, chain in enumerate(chains) if len(chain.attempt.charging)), default=0)
    attempt = chains[latest].attempt
    length_us = np.ptp(attempt.charging.clock_us) if len(attempt.charging) else 0
    is_ordinary = attempt.stop and attempt.stop.is_ordinary
    if not attempt.halt or not attempt.session.is_timed or length_us > _SHORT_RETRY_US[bool(is_ordinary)]:
        return latest
    # A short retry does not undo a stop on a fault.
    faulty = (
        place
        for place, chain in enumerate(chains[:latest])
        if chain.root and chain.attempt.stop and chain.attempt.stop.faults
    )
    return max(faulty, default=latest)


def _chain(attempt: Attempt, findings: list[Finding], of_session: Sequence[Finding]) -> CauseChain:
    """Picks the root cause of one attempt, and marks its consequences."""
    lapse = next((finding for finding in findings if finding.lapse and finding.is_only_candidate), None)
    # A timeout says all that the lapse of the same message would.
    timed_out = {finding.blame.event.code for finding in findings if finding.blame}
    findings = [f for f in findings if f is not lapse and not (f.lapse and f.message in timed_out)]
    root = source = _first_breaker(findings)
    if category := root.category if root else _vague_stop(attempt):
        candidates = [found for found in (*findings, *of_session) if _explains(attempt, found, category)]
        # A demand that is too high comes before the output that follows it.
        if source := min(candidates, key=lambda finding: finding.at or Moment(0, 0), default=root):
            announced, stage = (root.announced, root.stage) if root else ((), None)
            root = (
                root
                if source is root
                else replace(
                    source, own_severity=Severity.ERROR, breaks_charge=True, announced=announced, stage=stage
                )
            )
    if lapse and _comes_first(lapse, root):
        root = source = replace(lapse, breaks_charge=True)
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


def _vague_stop(attempt: Attempt) -> FaultCategory | None:
    """The category of a stop that says "manual" or nothing. It may have protected the battery."""
    is_vague = attempt.stop and attempt.stop.is_vague and attempt.stopped_by
    return FaultCategory.UNNAMED if is_vague else None


def _explains(attempt: Attempt, candidate: Finding, category: FaultCategory) -> bool:
    """Whether a finding is what lies behind a break of this category."""
    if category not in candidate.may_explain or not attempt.session.family.latest.has_stop_reasons:
        return False
    return candidate.at is not None and candidate.at.frame < attempt.end_frame


def _comes_first(lapse: Finding, root: Finding | None) -> bool:
    """Whether the first lapse is the cause, in place of what the other rules found."""
    if not root:
        return lapse.breaks_charge
    if root.is_testimony:
        return _outweighs_testimony(lapse, root)
    if not lapse.party or lapse.party is root.party or not lapse.at:
        return False
    if root.wait:
        return not root.party or lapse.at < root.wait.start
    return root.rule in (SEQUENCE_BROKEN_OFF, TRANSPORT_NO_CTS) and lapse.at < (root.at or lapse.at)


def _outweighs_testimony(lapse: Finding, root: Finding) -> bool:
    """Whether the first lapse tells more than a stop or error message that the log does not bear out."""
    assert lapse.lapse
    if root.rule is FAULT_STOP:
        is_specific = root.party and root.category is not FaultCategory.UNNAMED
        # A fault that a side names in itself yields only to what would have made it give up anyway.
        return bool(lapse.party) and (
            not is_specific or (lapse.party is not root.party and lapse.breaks_charge)
        )
    is_deaf = root.party is lapse.lapse.party and root.category is FaultCategory.RECEIVER
    # A lapse that names nobody still clears a side that only its own early report would blame.
    if not lapse.party:
        return bool(root.party) and not is_deaf
    return not is_deaf or lapse.lapse.kind not in IN_TRANSPORT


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
    if finding.rule is TIMEOUT_PREMATURE and root.lapse:
        # An early or mislabelled report is a fault of its own, though a small one.
        return replace(finding, own_severity=Severity.WARNING, breaks_charge=False)
    following = replace(finding, cause=root, breaks_charge=False)
    if finding.is_testimony and finding.rule.group == "timeout" and root.lapse:
        following = replace(following, own_sentence=REPORT_FOLLOWING)
    if finding.rule is FAULT_STOP and finding.breaks_charge:
        following = replace(following, own_sentence=STOP_FOLLOWING, party=None)
    return following if following.accused else replace(following, own_severity=Severity.INFO)


def _unjoined(chain: CauseChain) -> CauseChain:
    """After one side's restart, the other is not blamed for missing the new handshake."""
    session = chain.attempt.session
    if not chain.root or chain.root.party is session.traffic.sender_of(int(session.frames.can_id[0]), True):
        return chain
    return CauseChain(chain.attempt, None, [])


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
        if finding.rule is FAULT_TROUBLE_CODE or finding.lapse:
            return finding.severity is not Severity.INFO
        is_about_the_end = finding.rule is FAULT_STOP or (finding.blame and finding.report)
        return bool(finding.severity is Severity.ERROR or finding.category in NOTABLE or is_about_the_end)

    notable = (finding for finding in findings if not finding.cause and is_notable(finding))

    def rank(finding: Finding) -> tuple[int, bool, bool]:
        # What went wrong after the stop says least about why it came.
        return (
            finding.severity.rank,
            finding.category is not FaultCategory.RANGE,
            bool(finding.lapse and not finding.breaks_charge),
        )

    return min(notable, key=rank, default=None)
