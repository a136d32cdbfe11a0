"""One charge as the rules see it: who sent what and when, and how far the recording can be trusted."""

from functools import cached_property
from itertools import takewhile

import numpy as np

from sniffer.analysis.limits import UserLimits
from sniffer.analysis.margins import Margins
from sniffer.analysis.model.moments import NEVER, FrameTimes, Moment, earliest
from sniffer.analysis.model.series import NO_SERIES, Series, read_series
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.sessions.clock import MOST_JITTER_US, resolution_us
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.arrays import SECOND_US, Array, Ints, Mask, is_among, kept, offsets_of
from sniffer.caching import cached_method
from sniffer.protocols.flow import Event, SignalRef
from sniffer.protocols.messages import SIDES, Party, Phase, Signal
from sniffer.transport.reassembler import HOLE_US
from sniffer.transport.transfers import Fate, Remark

# A repeating message has ended when it pauses this long; with no clock, for this many frames of its sender.
_RUN_PAUSE_US, _RUN_PAUSE_FRAMES = SECOND_US, 12
_STOP_LEFT_OVER_US, _TOO_SOON_TO_REPLUG_US = SECOND_US // 20, 5 * SECOND_US
_RIVAL_FRAMES, _FEWEST_UNASKED = 3, 8
_HOLE_PERIODS, _SHORTEST_HOLE_US = 2, 100_000


class Session:
    """One charge as the rules see it: when each message was sent, its signals, and the holes in the log."""

    def __init__(
        self, traffic: Traffic, margins: Margins | None = None, limits: UserLimits | None = None
    ) -> None:
        self.traffic = traffic
        self.margins, self.limits = margins or Margins(), limits or UserLimits()
        self.family = traffic.family
        self.roles = traffic.family.roles
        self.frames = traffic.raw.frames
        self.transfers = traffic.raw.transfers
        self.every_frame = FrameTimes(self.frames.number, traffic.raw.clock_us)
        self.senders = router(self.family).senders(self.frames)
        self.dialogue = self.every_frame.take(self.senders >= 0)
        self.frames_of = {
            side: self.every_frame.take(self.senders == index) for index, side in enumerate(SIDES)
        }
        measured = resolution_us(self.frames.time_us)
        self.is_timed = measured is not None
        self.step_us = measured or 0
        self.resolution_us = max(self.step_us, traffic.jitter_us)
        hole_s = self.family.latest.hole_s
        self.hole_us = round(hole_s * SECOND_US) if hole_s else HOLE_US

    def series(self, ref: SignalRef | None) -> Series:
        """The values of a signal, for a rule. It is empty if the scale is only assumed."""
        series = self.series_to_show(ref)
        return NO_SERIES if series.is_assumed else series

    @cached_method
    def series_to_show(self, ref: SignalRef | None) -> Series:
        """The values of a signal, for display, even if the scale is only assumed."""
        return read_series(self.traffic, ref, self.is_timed)

    @cached_method
    def sent(self, event: Event) -> FrameTimes:
        """When an event was sent. A multi-packet message counts from its RTS, whatever became of it."""
        transfers, rows = self.transfers, self.traffic.transfer_rows(event.code)
        # A request to send a stop or an error tells the other side nothing yet.
        if event.key or not len(rows) or event in self.family.endings:
            return self._whole(event)
        rows = kept(rows, ~is_among(transfers.fate[rows], (Fate.ORPHAN, Fate.MALFORMED)))
        openings = FrameTimes.of_openings(transfers).take(rows)
        return FrameTimes.merged([self._whole(event, only_single=True), openings])

    @cached_method
    def received(self, event: Event, strictly: bool = False) -> FrameTimes:
        """When an event was whole on the bus, or acknowledged.

        `strictly` leaves out what a receiver may rightly ignore.
        """
        transfers, rows = self.transfers, self.traffic.transfer_rows(event.code)
        if not len(rows):
            return self._whole(event, strictly)
        rows = rows[transfers.has(Remark.ACKNOWLEDGED)[rows] & (transfers.is_whole[rows] == 0)]
        return FrameTimes.merged([self._whole(event, strictly), FrameTimes.of_openings(transfers).take(rows)])

    def _whole(self, event: Event, strictly: bool = False, only_single: bool = False) -> FrameTimes:
        found = self.traffic.find(event)
        if not found or (event.key and event.key not in found.decoded.layout.fields):
            return NEVER
        if found.message.is_idle_when_clear:
            return FrameTimes.merged([NEVER, *self.raised(event).values()]).distinct()
        times = found.arrivals.times
        if not (event.key or strictly or only_single):
            return times
        keep = ~found.arrivals.is_long if only_single else np.ones(len(times), bool)
        if event.key:
            raw = found.decoded.raw(event.key)
            keep &= raw.is_given & (raw.values == event.raw)
        return times.take(keep & self._is_well_formed(event.code) if strictly else keep)

    def _is_well_formed(self, code: str) -> Mask:
        decoded = self.traffic.by_code[code].decoded
        message = decoded.layout.message
        is_good = self.traffic.by_code[code].arrivals.payloads.lengths >= message.shortest
        for field in decoded.layout.fields.values():
            # A byte that holds a code says what the message is; a flag of two bits does not.
            if field.choices and field.bits == 8 and not message.needs_transport:
                is_good &= is_among(decoded.raw(field.key).values, field.choices)
        return is_good

    @cached_method
    def raised(self, event: Event) -> dict[Signal, FrameTimes]:
        """The flags of a message that are ever set, and when."""
        if not (found := self.traffic.find(event)):
            return {}
        raised = {}
        for key, field in found.decoded.layout.fields.items():
            low, high = found.decoded.bounds(key)
            if field.signal.meaning and any(low <= raw <= high for raw in field.signal.active):
                raw = found.decoded.raw(key)
                if (is_set := raw.is_given & is_among(raw.values, field.signal.active)).any():
                    raised[field.signal] = found.arrivals.times.take(is_set)
        return raised

    @cached_method
    def beginnings(self, event: Event) -> FrameTimes:
        """The frames with which a message begins, or begins again."""
        times = self.sent(event)
        return times.take(np.append(True, self._pauses(event))[: len(times)])

    def _pauses(self, event: Event) -> Mask:
        times, side = self.sent(event), self.family.sender_of(event)
        if self.is_timed:
            is_pause = times.steps_us > _RUN_PAUSE_US + self.resolution_us
        else:
            is_pause = times.counts_in_steps(self.frames_of[side].frame) > _RUN_PAUSE_FRAMES
        # A side that turns from its handshake to its error message, or back, has ended the one for the other.
        errors = self.roles.errors[side]
        own = [opening for opening in self.roles.openings if self.family.sender_of(opening) is side]
        rivals = FrameTimes.merged(map(self.sent, own if event in errors else errors))
        is_pause |= times.counts_in_steps(rivals.frame) >= _RIVAL_FRAMES
        return is_pause

    @cached_property
    def hole_rows(self) -> Ints:
        """The rows of `dialogue` after which the logger or the cable silenced both sides."""
        steps_us = np.diff(self.dialogue.clock_us)
        rows = np.flatnonzero(steps_us > _SHORTEST_HOLE_US + self.resolution_us)
        if not len(rows):
            return rows
        silences_us = steps_us[rows] - self.resolution_us
        # While both sides talk fast before and after it, a shorter silence is a hole already.
        is_interruption = np.ones(len(rows), bool)
        for times in map(self.sent, (self.roles.demand, self.roles.output)):
            # One interval more at each end stands for the time in which the message is not sent.
            intervals_us = np.concatenate([[np.inf], times.steps_us, [np.inf]])
            around_us = intervals_us[times.frame.searchsorted(self.dialogue.frame[rows], "right")]
            usual_us = _HOLE_PERIODS * np.median(intervals_us) if around_us.min() < np.inf else np.inf
            is_interruption &= (silences_us > usual_us) & (around_us < silences_us + 2 * usual_us)
        return rows[is_interruption | (silences_us > self.hole_us)]

    @cached_property
    def _holes(self) -> tuple[Ints, Ints]:
        """The frame that ends each hole, and the running total of their lengths."""
        rows, clock_us = self.hole_rows, self.dialogue.clock_us
        return self.dialogue.frame[rows + 1], offsets_of(clock_us[rows + 1] - clock_us[rows])

    def unheard_us(self, frame: Array | int) -> Array:
        """The length of all holes before a frame."""
        ends, totals = self._holes
        unheard: Array = (
            totals[ends.searchsorted(frame, "right")] if len(ends) else np.zeros(np.shape(frame), np.int64)
        )
        return unheard

    def unheard_steps_us(self, frames: Ints) -> Ints:
        """The length of the holes between each of some frames and the next."""
        if not len(self.hole_rows):
            return np.zeros_like(frames[1:])
        return np.diff(self.unheard_us(frames))

    def heard_us(self, start: Moment, end: Moment) -> int:
        """The time between two moments, less the holes in it."""
        return end.clock_us - start.clock_us - int(self.unheard_us(end.frame) - self.unheard_us(start.frame))

    def elapsed_us(self, start: Moment, end: Moment) -> int:
        """The time between two moments to quote. It lacks the holes that stand for jumps of the stamps."""
        steady_us = end.clock_us - start.clock_us
        if self.time_us(end) - self.time_us(start) >= steady_us - MOST_JITTER_US:
            return steady_us
        rows = slice(*self.frames.number.searchsorted((start.frame, end.frame + 1)))
        steps = np.diff(self.frames.time_us[rows])
        return max(int(steps[steps >= -MOST_JITTER_US].sum()), 0)

    def has_hole(self, start: Moment, end: Moment) -> bool:
        """Whether the log has a hole between two moments."""
        return bool(len(self.hole_rows) and self.unheard_us(start.frame) != self.unheard_us(end.frame))

    def may_be_older(self, moment: Moment) -> bool:
        """Whether a message first seen here may have been repeating before the log heard anything."""
        before = self.dialogue.before(moment)
        if not self.is_timed:
            return len(before) <= _RUN_PAUSE_FRAMES
        holes = self.hole_rows[self.hole_rows < len(before)]
        heard_since = self.dialogue.clock_us[holes[-1] + 1 if len(holes) else 0]
        return bool(moment.clock_us - heard_since <= self.hole_us + self.resolution_us)

    @property
    def _openings(self) -> list[Event]:
        """The messages with which a dialogue may begin."""
        return [self.roles.restart, *self.family.events_in(Phase.HANDSHAKE)]

    @cached_property
    def lacks_start(self) -> bool:
        """Whether the log begins in the middle of the charge, after its handshake."""
        later = self.family.events_in(Phase.CONFIGURATION, Phase.CHARGING)
        opened = earliest(self.sent(event).first for event in self._openings)
        went_on = earliest(self.sent(event).first for event in later)
        return bool(self.family.latest.steps) and (not opened or bool(went_on and went_on < opened))

    def may_predate_log(self, event: Event, first: Moment) -> bool:
        """As `may_be_older`, but an earlier step of the same sender shows that the message is new."""
        side, steps = self.family.sender_of(event), self.family.latest.steps
        earlier = takewhile(lambda step: not event.covers(step.event), steps)
        own = (step.event for step in earlier if self.family.sender_of(step.event) is side)
        before = max(filter(None, (self.sent(other).before(first).last for other in own)), default=None)
        return self.may_be_older(first) and (not before or self.has_hole(before, first))

    def is_at_rest(self, moment: Moment) -> bool:
        """Whether a pause or a scheduled wait, in which the sides may be silent, stands at this moment."""
        for rest in self.roles.rests:
            begun = self.sent(rest).before(moment).last
            if begun and begun == self.sent(rest.whole).before(moment).last:
                return True
        return False

    @cached_property
    def unrecorded_side(self) -> Party | None:
        """The side that has no frame at all although the other answers it, if there is one."""
        for side in SIDES:
            answers = [step.event for step in self.family.latest.steps if step.starts]
            if not len(self.frames_of[side]) and any(len(self.sent(event)) for event in answers):
                return side
        return None

    @cached_property
    def leftover_codes(self) -> set[str]:
        """The messages of an earlier dialogue, if one side is still in it as the other opens a handshake."""
        first, openings = self.dialogue.first, (self.sent(event).first for event in self._openings)
        if not self.is_timed or not first or first not in openings:
            return set()
        if not self.family.latest.by_code[self.roles.restart.code].has_id or not self.roles.openings:
            return set()
        late = self.family.events_in(Phase.CONFIGURATION, Phase.CHARGING)
        late += [event for events in self.roles.errors.values() for event in events]
        recognition = self.sent(self.roles.restart.whole).first
        stray = earliest(self.sent(event).before(recognition).first for event in late)
        # A user may stop at once, but not within a stop message's first few periods.
        stop = earliest(self.sent(event).first for event in self.roles.stop.values())
        is_at_once = stop and stop.clock_us - first.clock_us + self.resolution_us <= _STOP_LEFT_OVER_US
        if is_at_once and self.traffic.raw.silence_before_us is not None:
            return {event.code for event in (*late, *self.family.endings)}
        is_soon = stray and stray.clock_us - first.clock_us <= _RUN_PAUSE_US + self.resolution_us
        return {event.code for event in late} if is_soon and stray == earliest([stray, stop]) else set()

    @property
    def is_unjoined(self) -> bool:
        """Whether one side opened this session while the other was still in the one before, or just out."""
        silence_us = self.traffic.raw.silence_before_us
        follows_at_once = self.is_timed and silence_us is not None and silence_us <= _TOO_SOON_TO_REPLUG_US
        has_joined = len(self.sent(self.roles.restart_answer)) or self.lacks_start
        return bool(self.leftover_codes or follows_at_once) and not has_joined

    @cached_property
    def bound_but_unseen(self) -> list[str]:
        """The messages whose id the user gave with `--bind`, and that never came.

        A slip in such an id must not look like a side's silence.
        """
        bound = (message for message in self.family.latest.messages if message.is_bound)
        return [message.code for message in bound if not len(self.sent(Event(message.code)))]

    @cached_property
    def is_own_transfer(self) -> Mask:
        """Marks the transfers between the two sides, whatever they carry."""
        source, destination = self.transfers.source, self.transfers.destination
        addresses = list(self.family.addresses.values())
        is_direct = is_among(source, addresses) & is_among(destination, addresses) & (source != destination)
        matches: Mask = is_direct | (self.traffic.transfer_routes != NO_ROUTE)
        return matches

    @cached_property
    def is_sent_unasked(self) -> Mask:
        """Marks the whole transfers that lack their CTS so regularly that no logger's loss explains it."""
        transfers, is_marked = self.transfers, np.zeros(len(self.transfers), bool)
        is_unasked = transfers.has(Remark.NOT_ALLOWED) & ~transfers.has(Remark.ANSWERED | Remark.RECOVERED)
        # A log with none of the receiver's TP.CM frames may have been filtered.
        if is_unasked.any() and transfers.has(Remark.ANSWERED | Remark.ACKNOWLEDGED).any():
            rows = np.flatnonzero(self.is_own_transfer & (transfers.fate != Fate.ORPHAN))
            rows_of_runs = np.split(rows, np.flatnonzero(np.diff(is_unasked[rows])) + 1)
            for run in rows_of_runs:
                is_marked[run] = is_unasked[run] & (len(run) >= _FEWEST_UNASKED)
        return is_marked

    def first_of(self, *codes: str) -> FrameTimes:
        """The first frame of the first of these messages that was sent, or else of the dialogue."""
        sent = (self.sent(Event(code)) for code in codes)
        return next((times for times in sent if len(times)), self.dialogue).take(slice(1))

    def time_us(self, moment: Moment) -> int:
        """Converts a moment from the steady clock to the capture's own timestamps."""
        row = min(int(self.frames.number.searchsorted(moment.frame)), len(self.frames) - 1)
        return moment.clock_us + int(self.frames.time_us[row] - self.every_frame.clock_us[row])
