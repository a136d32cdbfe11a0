"""A charger and a vehicle that react to each other by table D.1, so that one of them can be made to fail."""

from dataclasses import dataclass

from tests.charges import DATA, PERIODS
from tests.logs import IDS, Log

_TICK_S = 0.01003
# Each state: what the side repeats in it, and what ends it: messages of the other side, or seconds.
_STATES = {
    "charger": [
        ("CHM", 2.0),
        ("CRM00", "BRM"),
        ("CRMAA", "BCP"),
        ("CML", "BROAA"),
        ("CRO00", 1.6),
        ("CROAA", "BCL BCS"),
        ("CCS", None),
    ],
    "bms": [
        ("", "CHM"),
        ("BHM", "CRM00"),
        ("BRM", "CRMAA"),
        ("BCP", "CML"),
        ("BRO00", 1.2),
        ("BROAA", "CROAA"),
        ("BCL BCS", "CCS"),
        ("BCL BCS BSM", None),
    ],
}
_WATCHED = {"charger": "BCL", "bms": "CCS"}
# The other side prepares these off the bus, and its present message shows meanwhile that it is alive.
_SIGN_OF_LIFE = {"CRM00": "CHM", "BROAA": "BRO00", "CROAA": "CRO00"}
_ANSWERS = {"BST": ("CST", "4000F0F0"), "CST": ("BST", "400000F0")}
CHARGING_FROM_S = 5.0


@dataclass
class Side:
    """One controller. It gives up with `complaint`, a message and its data, after `patience_s` of waiting."""

    name: str
    complaint: tuple[str, str]
    patience_s: float
    is_alive: bool = True
    is_deaf: bool = False

    def __post_init__(self):
        self.reset(0.0)

    def reset(self, now):
        self.state, self.since, self.heard, self.due, self.gave_up = 0, now, {}, {}, None

    def hears(self, now, name):
        if self.is_alive and not self.is_deaf:
            self.heard[name] = now
            if name in _ANSWERS and not self.gave_up:
                self.gave_up, self.complaint = now, _ANSWERS[name]

    def _advance(self, now):
        sent, ends = _STATES[self.name][self.state]
        if isinstance(ends, float):
            is_over = now - self.since >= ends
        else:
            awaited = (ends or _WATCHED[self.name]).split()
            is_over = ends and all(name in self.heard for name in awaited)
            signs = awaited + [_SIGN_OF_LIFE[name] for name in awaited if name in _SIGN_OF_LIFE]
            latest = max([self.since, *(self.heard.get(name, 0) for name in signs)])
            if sent and not is_over and now - latest > self.patience_s:
                self.gave_up = now
        if is_over:
            self.state, self.since = self.state + 1, now

    def speaks(self, now):
        """The messages that are due now, each with its data."""
        if not self.is_alive:
            return []
        if not self.gave_up:
            self._advance(now)
        wanted = {name: DATA[name] for name in _STATES[self.name][self.state][0].split()}
        if self.gave_up:
            wanted = dict([self.complaint]) if now - self.gave_up < 2 else {}
        due = [(name, data) for name, data in wanted.items() if now >= self.due.get(name, 0)]
        self.due |= {name: now + PERIODS.get(name, 0.25) - _TICK_S / 2 for name, _ in due}
        return due


def _transfer(now, name, charger):
    """The frames of a long message, as far as the two sides hear each other."""
    rows = Log().send(now, name, DATA[name]).rows
    return rows if charger.is_alive and not charger.is_deaf else rows[:1]


def play(charger, vehicle, victim, fault, at_s, off_s=0.5):
    """The log of a charge in which the victim "dies", goes "deaf" or "restarts" at a moment."""
    log, has_struck = Log(), False
    for tick in range(int((at_s + max(charger.patience_s, vehicle.patience_s) + 5) / _TICK_S)):
        now = tick * _TICK_S
        if now >= at_s and not has_struck:
            has_struck, victim.is_deaf, victim.is_alive = True, fault == "deaf", fault == "deaf"
        if fault == "restarts" and not victim.is_alive and now >= at_s + off_s:
            victim.is_alive = True
            victim.reset(now)
        for offset_s, side, peer in ((0, charger, vehicle), (0.0007, vehicle, charger)):
            for name, data in side.speaks(now):
                if name[:3] in IDS:
                    log.send(now + offset_s, name[:3], data)
                    peer.hears(now, name)
                    continue
                rows = _transfer(now + offset_s, name, charger)
                log.rows += rows[:2] if vehicle.is_deaf else rows
                if len(rows) > 1 and not vehicle.is_deaf:
                    peer.hears(now, name)
    return log
