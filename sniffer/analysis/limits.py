"""Period tolerances and timer limits that the user has set in place of the usual ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import Timer


@dataclass(frozen=True)
class UserLimits:
    """The tables `period_tolerance_ms` and `timer_limit_s` of the configuration file."""

    period_tolerance_ms: Mapping[str, float] = field(default_factory=dict)
    """By the code of a message."""
    timer_limit_s: Mapping[str, float] = field(default_factory=dict)
    """By the id of a timer of GB/T 27930. Other protocols give the same ids to other timers."""

    def __bool__(self) -> bool:
        return bool(self.period_tolerance_ms or self.timer_limit_s)

    def timers(self, edition: Edition) -> tuple[Timer, ...]:
        """Returns the timers of an edition, with the user's limits."""
        if not self.timer_limit_s or edition not in DEFAULT_FAMILY.editions:
            return edition.timers
        return tuple(
            replace(timer, limit_s=self.timer_limit_s[timer.id], strict_limit_s=None, is_users=True)
            if timer.id in self.timer_limit_s
            else timer
            for timer in edition.timers
        )
