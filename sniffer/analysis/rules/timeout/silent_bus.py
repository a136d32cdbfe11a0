"""The timers that run out while a bus is silent.

No log shows this: its time ends with its last frame. A tap knows that it is still listening.
"""

from sniffer.analysis.findings import Finding, Sentence, cite, duration
from sniffer.analysis.limits import UserLimits
from sniffer.analysis.model.attempts import split_attempts
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.model.waits import running_since
from sniffer.analysis.rules.timeout.per_message import TIMEOUT
from sniffer.protocols.flow import OnExpiry
from sniffer.protocols.messages import SIDES

# fmt: off
_SILENT = Sentence(
    "Both sides are silent, and {timer.awaited} has not come for {measured}; the limit is {expected}. "
    "Either side, the cable or the tap's own wiring may be the cause.",
    "双方都已静默，{timer.awaited} 已有 {measured} 未出现，限值为 {expected}。"
    "原因可能在任何一方、线缆或监听接线。")
# fmt: on


class RunningTimers:
    """The timers of an open session that its frames have neither stopped nor shown to be overdue."""

    def __init__(self, traffic: Traffic, limits: UserLimits) -> None:
        session = Session(traffic, limits=limits)
        *_, attempt = split_attempts(session)
        self._end = session.dialogue.at(-1)
        self.last_time_us = session.time_us(self._end)
        self._running = [
            (timer, start, cite(traffic.edition(side), timer.clause))
            for side in SIDES
            for timer in limits.timers(traffic.edition(side))
            if timer.waiter is side and timer.on_expiry is OnExpiry.BREAKS_CHARGE
            if session.is_timed and len(session.frames_of[side])
            if (start := running_since(attempt, timer))
            if self._end.clock_us - start.clock_us <= timer.limit_us
        ]

    def overdue(self, now_us: int) -> list[Finding]:
        """The timeouts that the silence amounts to by now. With both sides silent, nobody is blamed."""
        shift_us = self.last_time_us - self._end.clock_us
        found: dict[str, Finding] = {}
        for timer, start, clause in sorted(self._running, key=lambda entry: entry[0].limit_us):
            code, deadline_us = timer.awaited.code, start.clock_us + timer.limit_us
            if now_us > deadline_us + shift_us and code not in found:
                found[code] = Finding(
                    TIMEOUT[code],
                    message=code,
                    at=Moment(start.frame, deadline_us),
                    frames=tuple(sorted({start.frame, self._end.frame})),
                    expected=duration(timer.limit_us),
                    measured=duration(now_us - shift_us - start.clock_us),
                    clause=clause,
                    is_users_limit=timer.is_users,
                    arguments={"timer": timer},
                    time_us=deadline_us + shift_us,
                    own_sentence=_SILENT,
                )
        return list(found.values())
