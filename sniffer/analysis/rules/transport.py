"""The transfers of an attempt that went wrong."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding, Rule, Severity, duration
from sniffer.analysis.routing import NO_ROUTE
from sniffer.analysis.tracks import Track
from sniffer.arrays import Mask, groups
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Message, Party
from sniffer.transport import wire
from sniffer.transport.transfers import Fate, Remark, Transfers

# A logger misses an acknowledgement now and then.
_FEWEST_UNACKNOWLEDGED = 3
_IRREGULAR = (Remark.OUT_OF_ORDER, Remark.BAD_PACKET, Remark.ODD_SIZE, Remark.ACK_DIFFERS)
_PLAIN = Remark.ANSWERED | Remark.ACKNOWLEDGED


class _Check:
    """The transfers of one message from one side that are not plainly regular."""

    def __init__(
        self, attempt: Attempt, transfers: Transfers, message: Message | None, sender: Party, total: int
    ) -> None:
        self._attempt, self._session = attempt, attempt.session
        self._transfers, self._message, self._sender, self._total = transfers, message, sender, total
        self._openings = Track(transfers.first_frame, transfers.first_clock_us)
        # What is left unfinished at a stop, or in a hole of the log, is nobody's fault.
        halt = attempt.halt
        self._is_live = np.ones(len(transfers), bool)
        if halt:
            self._is_live = transfers.last_frame < halt.frame
            self._is_live &= (transfers.first_clock_us < halt.clock_us - wire.RESPONSE_US) | (
                not self._session.is_timed
            )
        next_rows = np.minimum(
            self._session.dialogue.frame.searchsorted(transfers.last_frame) + 1,
            len(self._session.dialogue) - 1,
        )
        next_frames = self._session.dialogue.frame[next_rows]
        self._is_live &= self._session.unheard_us(next_frames) == self._session.unheard_us(
            transfers.first_frame
        )

    def _report(self, rule: Rule, party: Party | None, is_hit: Mask, **more: object) -> Iterator[Finding]:
        if is_hit.any():
            code = self._message.code if self._message else None
            settings = {"wording": rule.id} | more
            finding = Finding(rule, party=party, message=code, **settings)  # type: ignore[arg-type]
            details = {"sender": self._sender, "receiver": self._sender.peer, **finding.details}
            yield replace(finding, details=details).on(self._openings.take(is_hit))

    def _is_turn_of(self, side: Party) -> Mask:
        matches: Mask = self._transfers.turn == self._session.family.addresses[side]
        return matches

    def _unanswered(self) -> Iterator[Finding]:
        attempt, message, receiver = self._attempt, self._message, self._sender.peer
        is_ignored = self._transfers.is_ignored & self._is_live
        if not is_ignored.any() or self._session.unrecorded_side:
            return
        last_word = attempt.cut(self._session.talk[receiver]).before(attempt.halt).last
        is_gone = self._transfers.first_frame > (last_word.frame if last_word else 0)
        yield from self._report(
            catalog.TRANSPORT_NO_CTS,
            receiver,
            is_ignored & is_gone,
            wording="transport.no_cts.silent",
            graded=Severity.INFO,
        )
        is_ignored &= ~is_gone
        is_fatal = np.zeros_like(is_ignored)
        if message and message.needs_transport and attempt.errors:
            latest = attempt.received(Event(message.code)).before(attempt.halt).last
            is_fatal = is_ignored & (self._transfers.first_frame > (latest.frame if latest else 0))
            is_fatal &= is_fatal.sum() > 1 or not latest
        yield from self._report(catalog.TRANSPORT_NO_CTS, receiver, is_fatal, graded=Severity.ERROR)
        yield from self._report(catalog.TRANSPORT_NO_CTS, receiver, is_ignored & ~is_fatal)

    def _unfinished(self) -> Iterator[Finding]:
        transfers, sender = self._transfers, self._sender
        is_stalled = np.isin(transfers.fate, (Fate.SUPERSEDED, Fate.EXPIRED)) & self._is_live
        is_aborted = (transfers.aborted_by >= 0) & ~transfers.is_ignored & self._is_live
        for side in (sender, sender.peer):
            if not self._session.unrecorded_side:
                yield from self._report(catalog.TRANSPORT_STALLED, side, is_stalled & self._is_turn_of(side))
            by_side = is_aborted & (transfers.aborted_by == self._session.family.addresses[side])
            may_refuse = side is not sender and bool(self._message and self._message.is_optional)
            for reason in np.unique(transfers.abort_reason[by_side]).tolist():
                # A side that gives up waiting is not the one at fault, but the log may lack what it missed.
                yield from self._report(
                    catalog.TRANSPORT_ABORTED,
                    None if reason in (wire.TIMEOUT_REASON, wire.NO_REASON) else side,
                    by_side & (transfers.abort_reason == reason),
                    measured=f"reason {reason}",
                    subject=f"{side} {reason}",
                    graded=Severity.INFO if may_refuse else None,
                    details={"reporter": side, "reason": reason},
                )
        is_unconfirmed = (transfers.fate == Fate.UNCONFIRMED) & transfers.has(Remark.ANSWERED) & self._is_live
        if (
            is_unconfirmed.sum() >= min(_FEWEST_UNACKNOWLEDGED, self._total)
            and 10 * is_unconfirmed.sum() >= self._total
        ):
            yield from self._report(catalog.TRANSPORT_NO_ACK, sender.peer, is_unconfirmed & (self._total > 1))

    def _irregular(self) -> Iterator[Finding]:
        transfers, sender = self._transfers, self._sender
        yield from self._report(catalog.TRANSPORT_MALFORMED, sender, transfers.fate == Fate.MALFORMED)
        yield from self._report(catalog.TRANSPORT_BROADCAST, sender, transfers.has(Remark.BAM))
        yield from self._report(
            catalog.TRANSPORT_REPEATED, None, transfers.has(Remark.RETRANSMITTED | Remark.DUPLICATE)
        )
        for remark in _IRREGULAR:
            party = sender.peer if remark is Remark.ACK_DIFFERS else sender
            is_hit = transfers.has(remark) & (transfers.fate != Fate.INCOMPLETE)
            yield from self._report(
                catalog.TRANSPORT_IRREGULAR, party, is_hit, wording=f"transport.{remark.name}".lower()
            )
        for side, waits in ((sender, transfers.sender_wait_us), (sender.peer, transfers.receiver_wait_us)):
            is_slow = (
                (waits > wire.RESPONSE_US + self._session.resolution_us)
                & self._is_live
                & (transfers.is_whole == 1)
            )
            is_slow &= ~transfers.has(Remark.RECOVERED | Remark.NOT_ALLOWED)
            if is_slow.any():
                measured = duration(int(waits[is_slow][0]))
                yield from self._report(
                    catalog.TRANSPORT_SLOW,
                    side,
                    is_slow,
                    expected=duration(wire.RESPONSE_US),
                    measured=measured,
                )

    def findings(self) -> Iterator[Finding]:
        yield from self._unanswered()
        yield from self._unfinished()
        yield from self._irregular()


def check(attempt: Attempt) -> Iterator[Finding]:
    session = attempt.session
    transfers, routes = session.transfers, session.traffic.transfer_routes
    rows = np.arange(*transfers.first_frame.searchsorted((attempt.first_frame, attempt.end_frame)))
    is_plain = (transfers.fate[rows] == Fate.CONFIRMED) & (transfers.remarks[rows] == _PLAIN)
    is_plain &= (
        np.maximum(transfers.sender_wait_us[rows], transfers.receiver_wait_us[rows]) <= wire.RESPONSE_US
    )
    odd = rows[~is_plain & session.is_own_transfer[rows]]
    for key, members in groups(routes[odd].astype(np.int64) << 8 | transfers.source[odd]):
        route, sender = key >> 8, session.family.side_at[key & 0xFF]
        message = None if route == NO_ROUTE else session.family.routes[route][0]
        total = int((routes[rows] == route).sum())
        yield from _Check(attempt, transfers.take(odd[members]), message, sender, total).findings()
