"""How a rule is registered: `@check` on the function that finds it. That also makes the function run."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar, get_type_hints

from sniffer.analysis.findings import Finding, Rule
from sniffer.protocols.edition import TransportName

_Function = TypeVar("_Function", bound=Callable[[Any], Iterable[Finding]])


class Check(NamedTuple):
    """A function that looks for findings."""

    function: Callable[[Any], Iterable[Finding]]
    subject: type
    """What it is called with, from the annotation of its one parameter."""
    rules: tuple[Rule, ...]
    """The rules that it may find."""
    transport: TransportName | None
    """If given, it runs only for the protocols that have this transport."""


CHECKS: list[Check] = []


def check(*rules: Rule, transport: TransportName | None = None) -> Callable[[_Function], _Function]:
    """Registers a function, and the rules that it finds."""

    def register(function: _Function) -> _Function:
        subject, _ = get_type_hints(function).values()
        CHECKS.append(Check(function, subject, rules, transport))
        return function

    return register
