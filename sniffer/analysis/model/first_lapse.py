"""Picks the lapse that came first, of those that stood when an attempt broke off."""

from dataclasses import replace

from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.lapses import IN_TRANSPORT, Lapse, LapseKind, lapses_at
from sniffer.analysis.model.moments import Moment
from sniffer.arrays import SECOND_US

# These begin at a frame that is in the log, so their order against another lapse is never in doubt.
_BEGIN_AT_A_FRAME = (*IN_TRANSPORT, LapseKind.RESTARTED)
_LAST_WORDS_US = SECOND_US // 4


def first_lapse(attempt: Attempt, until: Moment) -> Lapse | None:
    """The earliest lapse that no lapse of the other side excuses. If both began at once, it has no party."""
    lapses = lapses_at(attempt, until)
    if not (first := next((lapse for lapse in lapses if lapse.is_sure), None)):
        return _hole_before(attempt, until) or next(iter(lapses), None)
    # A side may have given up on the other, which then came back.
    earlier = (lapse for lapse in lapses_at(attempt, first.since) if lapse.party is not first.party)
    if excuse := next((lapse for lapse in earlier if lapse.is_sure), None):
        return excuse
    if any(_began_together(attempt, first, other) for other in lapses):
        return replace(first, party=None, kind=LapseKind.SILENT)
    if _may_have_unseen_excuse(attempt, first):
        return replace(first, is_sure=False)
    own = (lapse for lapse in lapses if lapse.party is first.party)
    restart = next((lapse for lapse in own if lapse.kind is LapseKind.RESTARTED), None)
    return restart or (replace(first, kind=LapseKind.SILENT) if _is_silent(attempt, first) else first)


def _began_together(attempt: Attempt, first: Lapse, other: Lapse) -> bool:
    """Whether the other side's last right frame does not lie after the first side's first missing one."""
    if other.party is first.party or not other.is_sure or {first.kind, other.kind} & {*_BEGIN_AT_A_FRAME}:
        return False
    return other.since.clock_us <= first.begins_us + attempt.session.resolution_us


def _may_have_unseen_excuse(attempt: Attempt, lapse: Lapse) -> bool:
    """Whether the log began too late to show that the other side was still there."""
    session = attempt.session
    if not lapse.party or lapse.kind in _BEGIN_AT_A_FRAME:
        return False
    others = session.frames_of[lapse.party.peer]
    if session.lacks_start:
        return session.may_be_older(lapse.since) or not len(others.within(0, lapse.since.frame + 1))
    return not len(others.before(lapse.until))


def _is_silent(attempt: Attempt, lapse: Lapse) -> bool:
    """Whether the side sent nothing at all from then on, up to and including the frame of the break."""
    assert lapse.party
    last_word = attempt.session.frames_of[lapse.party].within(0, lapse.until.frame + 1).last
    return last_word is not None and last_word.clock_us <= lapse.begins_us + _LAST_WORDS_US


def _hole_before(attempt: Attempt, until: Moment) -> Lapse | None:
    """A hole just before the break. It hides who lapsed, or is the lapse of the cable."""
    session = attempt.session
    rows = session.hole_rows[session.dialogue.frame[session.hole_rows + 1] <= until.frame]
    if not session.is_timed or not len(rows) or session.dialogue.frame[rows[-1]] < attempt.first_frame:
        return None
    since, back = session.dialogue.at(int(rows[-1])), session.dialogue.at(int(rows[-1]) + 1)
    if until.clock_us - back.clock_us > SECOND_US + session.resolution_us or session.is_at_rest(back):
        return None
    return Lapse(None, LapseKind.SILENT, session.roles.output, since, back, 0)
