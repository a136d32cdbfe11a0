"""Numbers the sessions of an excerpt as they were numbered in the whole capture."""

from bisect import bisect_right
from itertools import count

from sniffer.capture.source import StoredSession


class StoredNumbers:
    """Gives each session the number of its row in the trace, or the next that no row has."""

    def __init__(self, sessions: list[StoredSession]) -> None:
        self._sessions = sorted(sessions, key=lambda stored: stored.first_frame)
        self._stored, self._given = {stored.session for stored in sessions}, set[int]()

    def of(self, channel: str, first_frame: int) -> int:
        end = bisect_right(self._sessions, first_frame, key=lambda stored: stored.first_frame)
        earlier = (self._sessions[row] for row in reversed(range(end)))
        latest = next((stored for stored in earlier if stored.channel == channel), None)
        if latest and first_frame <= latest.last_frame and latest.session not in self._given:
            number = latest.session
        else:
            later = count(self._sessions[end - 1].session + 1 if end else 1)
            number = next(each for each in later if each not in self._stored and each not in self._given)
        self._given.add(number)
        return number
