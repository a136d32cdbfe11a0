"""The rules. A rule's id begins with its group, and each group has a module or a package here.

A module declares its rules with their sentences, and registers the function that finds them with `@check`.
Every module in this package is loaded, so there is no list to extend.
"""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import walk_packages

from sniffer.analysis.findings import Finding
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.figures import AllAttempts
from sniffer.analysis.model.session import Session
from sniffer.analysis.model.signals import ChargeSignals
from sniffer.analysis.rules.capture.channels import BusSessions
from sniffer.analysis.rules.capture.file import FileState
from sniffer.analysis.rules.capture.other_frames import OtherFrames
from sniffer.analysis.rules.registry import CHECKS
from sniffer.analysis.rules.scope import is_judged
from sniffer.protocols.edition import RULE_GROUPS

for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)

Subject = Attempt | ChargeSignals | Session | AllAttempts | OtherFrames | BusSessions | FileState
"""What a check can look at."""
assert all(issubclass(check.subject, Subject) for check in CHECKS), "no check of that subject would run"
# Findings of one severity on one frame are listed in this order: what a side said in an attempt comes first.
_ORDER: dict[type, tuple[str, ...]] = {Attempt: ("timeout", "fault", *RULE_GROUPS)}
CHECKS.sort(key=lambda c: (_ORDER.get(c.subject, RULE_GROUPS).index(c.rules[0].group), c.function.__module__))
_NAMED = {rule.id: rule for check in CHECKS for rule in check.rules}
RULES = dict(sorted(_NAMED.items(), key=lambda item: (RULE_GROUPS.index(item[1].group), item[0])))
"""Every rule, by its id."""


def run_checks(subject: Subject, session: Session | None = None) -> Iterator[Finding]:
    """Runs every check that takes this type of subject. With a session, drops what cannot be judged of it."""
    for check in CHECKS:
        if check.subject is type(subject) and (
            not session or check.transport in (None, session.family.transport)
        ):
            for finding in check.function(subject):
                assert finding.rule in check.rules, f"name {finding.rule.id} in its @check"
                if not session or is_judged(session, finding):
                    yield finding
