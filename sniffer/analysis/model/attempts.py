"""The attempts of a session. Each runs from a handshake, or a resumption, to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from sniffer.analysis.model.moments import LAST_FRAME, FrameTimes, Moment, earliest
from sniffer.analysis.model.session import Session
from sniffer.arrays import SECOND_US
from sniffer.protocols.flow import AllOf, AnyOf, Event, Trigger
from sniffer.protocols.messages import SIDES, Meaning, Party, Signal

# Stragglers never go on for this long after a stop or an error.
_RESUMED_AFTER_US = 2 * SECOND_US
_MANUAL = "manual_stop"


class StopOrError(NamedTuple):
    """The first stop or error message of a side, with the flags that it opens with."""

    side: Party
    event: Event
    at: Moment
    flags: tuple[Signal, ...]

    @property
    def code(self) -> str:
        return self.event.code

    def means(self, meaning: Meaning) -> bool:
        """Whether any of its flags has this meaning."""
        return any(flag.meaning is meaning for flag in self.flags)

    @property
    def announced(self) -> tuple[Event, ...]:
        """Its flags, as events."""
        return tuple(Event(self.code, flag.key, flag.active[0]) for flag in self.flags)

    @property
    def faults(self) -> tuple[Signal, ...]:
        """Those of its flags that name a fault."""
        return tuple(flag for flag in self.flags if flag.meaning and flag.meaning.is_fault)

    @property
    def names_own_fault(self) -> bool:
        return self.means(Meaning.FAULT) or self.means(Meaning.PASSING_FAULT)

    @property
    def is_ordinary(self) -> bool:
        """Whether it gives a normal reason, such as the target SOC, and no fault."""
        return self.means(Meaning.ORDINARY_STOP) and not self.faults

    @property
    def is_vague(self) -> bool:
        """Whether it names no reason, or only "manual", which some chargers give for any stop."""
        return all(flag.key == _MANUAL for flag in self.flags)

    @property
    def is_only_answer(self) -> bool:
        """Whether it says only that the other side stopped first."""
        return self.means(Meaning.ANSWER) and not self.faults and not self.is_ordinary


@dataclass(frozen=True)
class Attempt:
    """The part of a session from one handshake, or a resumption, to the next.

    It holds the frames from `first_frame` up to, but not including, `end_frame`.
    """

    session: Session
    first_frame: int
    end_frame: int
    is_retry: bool
    retries: int
    """How many of the session's attempts up to this one are retries."""

    @property
    def opens_with_handshake(self) -> bool:
        """Whether it begins with a handshake or with the session, and does not resume the attempt before."""
        return self.is_retry or not self.first_frame

    @property
    def is_followed_by_session(self) -> bool:
        """Whether it is the last attempt, and another session follows on the channel."""
        return self.end_frame == LAST_FRAME and bool(self.session.traffic.raw.next_opening)

    def cut(self, times: FrameTimes) -> FrameTimes:
        """Keeps those of the frames that lie in this attempt."""
        return times.within(self.first_frame, self.end_frame)

    def sent(self, event: Event) -> FrameTimes:
        """`Session.sent` for this attempt, without leftovers."""
        return self._own(event, self.session.sent(event))

    def received(self, event: Event, strictly: bool = False) -> FrameTimes:
        """`Session.received` for this attempt, without leftovers."""
        return self._own(event, self.session.received(event, strictly))

    def _own(self, event: Event, times: FrameTimes) -> FrameTimes:
        return times.within(self.own_from(event), self.end_frame) if len(times) else times

    def leftovers(self, event: Event) -> FrameTimes:
        """The frames of a message that just goes on from the attempt before."""
        return self.session.sent(event).within(self.first_frame, self.own_from(event))

    def when(self, trigger: Trigger, side: Party) -> Moment | None:
        """When a side first sent or received a trigger; None if it never did."""
        if isinstance(trigger, Event):
            is_own = self.session.family.sender_of(trigger) is side
            return (self.sent(trigger) if is_own else self.received(trigger)).first
        moments = [self.when(part, side) for part in trigger.parts]
        if isinstance(trigger, AnyOf):
            return earliest(moments)
        seen = [moment for moment in moments if moment]
        if len(seen) < len(moments):
            return None
        return max(seen) if isinstance(trigger, AllOf) or seen[0] < seen[1] else None

    def latest_short_of(self, trigger: Trigger, side: Party, before: Moment | None = None) -> Moment | None:
        """The latest message by which a side shows that it has not yet got as far as `trigger`."""
        family = self.session.family
        steps = takewhile(
            lambda step: not any(part.covers(step.event) for part in trigger.events), family.latest.steps
        )
        lasts = []
        for event in (step.event for step in steps if family.sender_of(step.event) is side):
            # BRO is short of BRO(AA) only until it says AA.
            reached = [self.sent(part).first for part in trigger.events if part.code == event.code]
            lasts.append(self.sent(event).before(earliest([before, *reached])).last)
        return max(filter(None, lasts), default=None)

    def latest_event(self, side: Party, before: Moment) -> Event | None:
        """The step of the dialogue that a side sent last."""
        family = self.session.family
        events = (step.event for step in family.latest.steps if family.sender_of(step.event) is side)
        lasts = {last: event for event in events if (last := self.sent(event).before(before).last)}
        return lasts[max(lasts)] if lasts else None

    @cached_property
    def stops(self) -> list[StopOrError]:
        """Each side's first stop message (BST or CST), the earlier one first."""
        return self._endings({side: (event,) for side, event in self.session.roles.stop.items()})

    @cached_property
    def errors(self) -> list[StopOrError]:
        """Each side's first error message (BEM or CEM), the earlier one first."""
        return self._endings(self.session.roles.errors)

    @cached_property
    def stop(self) -> StopOrError | None:
        """The stop message that tells most about why the charge ended: as a rule the first."""
        own = [ending for ending in self.stops if not ending.is_only_answer]
        if own and self.session.may_be_older(self.stops[0].at):
            own = [ending for ending in own if ending.flags] or own
        return (own or self.stops)[0] if self.stops else None

    @property
    def stopped_by(self) -> Party | None:
        """The side that stopped the charge; None if none did, or the log does not show which."""
        if not (stop := self.stop):
            return None
        if (
            stop.means(Meaning.ANSWER)
            and not (stop.is_ordinary or stop.names_own_fault)
            and len(self.stops) == 1
        ):
            return stop.side.peer
        has_reason = bool(stop.flags) and not stop.is_only_answer
        return stop.side if has_reason or self._shows_first_stop else None

    @property
    def _shows_first_stop(self) -> bool:
        """Whether the log heard both sides before either stopped, so that the order of the stops tells."""
        session, at = self.session, self.stops[0].at
        lasts = [session.frames_of[side].before(self.halt).last for side in SIDES]
        return not session.may_be_older(at) or all(last and not session.has_hole(last, at) for last in lasts)

    @cached_property
    def halt(self) -> Moment | None:
        """The first stop or error message; statistics stand in for a stop that the logger missed."""
        return earliest(self.sent(event).first for event in self.session.family.endings)

    @cached_property
    def charging(self) -> FrameTimes:
        """The messages that show current flowing, up to the halt."""
        roles = self.session.roles
        shows_it = roles.demand if self.session.unrecorded_side is Party.CHARGER else roles.output
        if shows_it.code in self.session.bound_but_unseen:
            shows_it = Event(roles.charging["measured_current"].code)
        return self.sent(shows_it).before(self.halt)

    def first_raised(self, event: Event, since: Moment) -> dict[Signal, Moment]:
        """When each flag of a message is first set, from a moment to the end of the attempt."""
        raised = self.session.raised(event).items()
        return {
            flag: first
            for flag, times in raised
            if (first := times.within(since.frame, self.end_frame).first)
        }

    def _endings(self, events: dict[Party, tuple[Event, ...]]) -> list[StopOrError]:
        endings = []
        for side, own in events.items():
            sent = [(first, event) for event in own if (first := self.sent(event).first)]
            for at, event in sorted(sent, key=lambda pair: pair[0])[:1]:
                firsts = self.first_raised(event, at)
                opening = earliest(firsts.values())
                flags = tuple(flag for flag, first in firsts.items() if first == opening)
                endings.append(StopOrError(side, event, at, flags))
        return sorted(endings, key=lambda ending: ending.at)

    def own_from(self, event: Event) -> int:
        """The first frame from which this message is no leftover."""
        roles = self.session.roles
        if not self.first_frame and event.code in self.session.leftover_codes:
            restart = self.session.sent(roles.restart.whole).first
            fresh = restart and self.cut(self.session.beginnings(event.whole)).after(restart).first
            fresh = fresh if event in self.session.family.endings else earliest([fresh, self._recognised])
            return fresh.frame if fresh else self.end_frame
        if not self.is_retry or event.code in (roles.restart.code, roles.restart_answer.code):
            return self.first_frame
        fresh = self.cut(self.session.beginnings(event.whole)).first
        # The new dialogue may call for a message again before it ever paused, but not for an ending.
        if event not in self.session.family.endings:
            fresh = earliest([fresh, self._recognised])
        return fresh.frame if fresh else self.end_frame

    @cached_property
    def _recognised(self) -> Moment | None:
        """When the new handshake has got past its first two messages."""
        roles = self.session.roles
        steps = self.session.family.latest.steps
        phase = next((step.phase for step in steps if step.event == roles.restart), None)
        later = {step.event for step in steps if step.phase is phase} - {roles.restart, roles.restart_answer}
        return earliest(self.cut(self.session.sent(event)).first for event in later)


def _restart(attempt: Attempt) -> Moment | None:
    """The first frame of the next handshake, if there is one."""
    session, roles = attempt.session, attempt.session.roles
    openings = []
    for side in SIDES:
        if error := earliest(attempt.sent(event).first for event in roles.errors[side]):
            openings += [session.beginnings(event).after(error).first for event in roles.openings]
            if side is session.family.sender_of(roles.restart):
                openings.append(session.sent(roles.restart).after(error).first)
    steps = [step.event for step in session.family.latest.steps]
    later = steps[steps.index(roles.restart_answer) + 1 :] if roles.restart_answer in steps else []
    if progress := earliest(attempt.sent(event).first for event in later):
        openings.append(session.beginnings(roles.restart).after(progress).first)
    return earliest(openings)


def _resumption(attempt: Attempt) -> Moment | None:
    """The frame from which both sides go on charging after a stop or an error, with no new handshake."""
    session, roles = attempt.session, attempt.session.roles
    latest = attempt.sent(roles.demand).last
    if not attempt.halt or not latest or latest.clock_us - attempt.halt.clock_us <= _RESUMED_AFTER_US:
        return None
    halts = FrameTimes.merged(map(attempt.sent, session.family.endings))
    ends = [*np.flatnonzero(halts.steps_us > _RESUMED_AFTER_US).tolist(), len(halts) - 1]
    for row in ends:
        end = halts.at(row)
        until = halts.at(row + 1) if row + 1 < len(halts) else None
        lasts = [attempt.sent(event).after(end).before(until).last for event in (roles.demand, roles.output)]
        if all(last and session.heard_us(end, last) > _RESUMED_AFTER_US for last in lasts):
            return session.dialogue.after(end).first
    return None


def split_attempts(session: Session) -> Iterator[Attempt]:
    """Cuts a session into attempts, at each new handshake and each resumption."""
    rest = Attempt(session, 0, LAST_FRAME, is_retry=False, retries=0)
    while True:
        restart = _restart(rest)
        attempt = replace(rest, end_frame=restart.frame) if restart else rest
        if resumption := _resumption(attempt):
            yield replace(attempt, end_frame=resumption.frame)
            rest = replace(rest, first_frame=resumption.frame, is_retry=False)
            continue
        yield attempt
        if not restart:
            return
        rest = replace(rest, first_frame=restart.frame, is_retry=True, retries=rest.retries + 1)
