"""The limit on a pause that the vehicle asks for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity, cite, duration
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.signals import IDLE_AMPS
from sniffer.analysis.rules.registry import check
from sniffer.analysis.rules.timeout.per_message import TIMEOUT_UNREPORTED
from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party

# fmt: off
TIMEOUT_PAUSE = Rule("timeout.pause", Severity.ERROR, "table C.1 note 1",
    Words("The vehicle paused the charge for 10 min (C13)", "车辆暂停充电达 10 min（C13）"),
    Sentence("{party} held the charge paused for {measured}; the limit is {expected}.",
             "{party}暂停充电达 {measured}，限值为 {expected}。"))
_PAUSE_UNENFORCED = Sentence(
    "{party} let a pause go on for {measured}; it should stop after {expected}.",
    "{party}任由暂停持续 {measured}；应在 {expected} 后中止。")
# fmt: on


def _is_idle(attempt: Attempt, start: Moment, end: Moment) -> bool:
    """Whether the current really paused. Some vehicles leave the flag at 0 while they take current."""
    amps = attempt.session.series(attempt.session.roles.output_current).within(start.frame, end.frame)
    return 2 * int((np.abs(amps.values) <= IDLE_AMPS).sum()) > len(amps)


@check(TIMEOUT_PAUSE, TIMEOUT_UNREPORTED)
def check_pause(attempt: Attempt) -> Iterator[Finding]:
    """Finds a pause that lasted longer than its limit."""
    session = attempt.session
    edition = session.traffic.edition(Party.CHARGER)
    if not (pause := edition.pause) or not session.is_timed:
        return
    held, released = (attempt.received(event).before(attempt.halt) for event in (pause.held, pause.released))
    limit_us, tolerance_us = pause.limit_s * SECOND_US, pause.tolerance_s * SECOND_US
    stop = attempt.stop
    _, firsts = np.unique(released.frame.searchsorted(held.frame), return_index=True)
    for start in map(held.at, firsts.tolist()):
        release = released.after(start).first
        end = release or attempt.halt or held.at(-1)
        length_us = session.heard_us(start, end)
        is_ended = bool(not release and stop and stop.side is Party.CHARGER and not stop.names_own_fault)
        is_enforced = bool(is_ended and stop and not stop.is_ordinary)
        if length_us <= limit_us + (-tolerance_us if is_enforced else session.resolution_us):
            continue
        if not _is_idle(attempt, start, end):
            continue
        finding = Finding(
            TIMEOUT_PAUSE,
            Party.BMS,
            pause.held.code,
            Moment(start.frame, start.clock_us + int(min(limit_us, length_us))),
            (start.frame, end.frame),
            expected=duration(limit_us),
            measured=duration(length_us),
            clause=cite(edition, pause.clause),
            category=FaultCategory.PAUSE,
        )
        # A pause that the vehicle ended within the testers' margin did no harm.
        yield replace(
            finding,
            own_severity=Severity.WARNING if release and length_us <= limit_us + tolerance_us else None,
            breaks_charge=is_ended,
            announced=(pause.held,),
        )
        if length_us > limit_us + tolerance_us:
            yield replace(
                finding,
                rule=TIMEOUT_UNREPORTED,
                own_sentence=_PAUSE_UNENFORCED,
                party=Party.CHARGER,
                category=None,
                message=session.roles.stop[Party.CHARGER].code,
            )
