"""The order of function modules, and the lock and contactors that must be closed in them (GB/T 27930.2)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sniffer.analysis.findings import Finding, Rule, Sentence, Severity
from sniffer.analysis.model.attempts import Attempt
from sniffer.analysis.model.moments import Moment
from sniffer.analysis.rules.registry import check
from sniffer.decoding.decoded import label
from sniffer.language import Words
from sniffer.protocols.flow import Event

# fmt: off
SEQUENCE_MODULE_ORDER = Rule("sequence.module_order", Severity.WARNING, "",
    Words("Function modules run out of order (GB/T 27930.2)", "功能模块顺序不对（GB/T 27930.2）"),
    Sentence('{party} opened the module "{opened}" after "{before}", which should follow it.',
             "{party}在“{before}”之后才进入“{opened}”模块，顺序应相反。", "{before}", "{opened}"))
SEQUENCE_INTERLOCK = Rule("sequence.interlock", Severity.WARNING, "GB/T 18487.5-2024",
    Words("The lock or a contactor is open when it must be closed (GB/T 27930.2)",
          "电子锁或接触器应闭合时未闭合（GB/T 27930.2）"),
    Sentence("{party} still reported {message} {signal.key} as {state} after {since}.",
             "{since} 之后，{party}在 {message} 中报告的“{signal}”仍为{state}。",
             Words("closed", "闭合"), "{state}"))
# fmt: on


def _modules(attempt: Attempt) -> list[tuple[Moment, int, str]]:
    """Each request for a module that the protocol defines: its moment, code and name."""
    ref = attempt.session.roles.module
    if not ref or not (found := attempt.session.traffic.by_code.get(ref.code)):
        return []
    names, codes = found.decoded.layout.fields[ref.key].choices, found.decoded.raw(ref.key).values.tolist()
    requests = ((found.arrivals.times.at(row), code) for row, code in enumerate(codes) if code in names)
    return [
        (at, code, names[code])
        for at, code in requests
        if attempt.first_frame <= at.frame < attempt.end_frame
    ]


def module_at(attempt: Attempt, moment: Moment) -> str | None:
    """The name of the function module that was open at a moment; None if the protocol has no modules."""
    return next((name for at, _, name in reversed(_modules(attempt)) if at <= moment), None)


@check(SEQUENCE_MODULE_ORDER)
def check_module_order(attempt: Attempt) -> Iterator[Finding]:
    """Finds a module that is opened after a later one. A scheduled wait may come at any point."""
    roles = attempt.session.roles
    waits = {rest.raw for rest in roles.rests if roles.module and rest.code == roles.module.code}
    end = attempt.halt or attempt.session.dialogue.at(-1)
    modules = [one for one in _modules(attempt) if one[1] not in waits and one[0] <= end]
    for (before, earlier_code, earlier), (at, code, name) in pairwise(modules):
        if roles.module and code < earlier_code:
            sender = attempt.session.family.sender_of(Event(roles.module.code))
            frames, arguments = (before.frame, at.frame), {"opened": name, "before": earlier}
            yield Finding(SEQUENCE_MODULE_ORDER, sender, roles.module.code, at, frames, arguments=arguments)


@check(SEQUENCE_INTERLOCK)
def check_interlocks(attempt: Attempt) -> Iterator[Finding]:
    """Finds a lock or contactor that is reported open. A state may trail the change by two periods."""
    session = attempt.session
    for since, forbidden in session.roles.interlocks if session.is_timed else ():
        if not forbidden.key or not (start := attempt.sent(since).first):
            continue
        times = attempt.sent(forbidden).before(attempt.halt)
        times = times.take(times.clock_us > start.clock_us + session.hole_us + session.resolution_us)
        times = times.take(np.array([not session.is_at_rest(times.at(n)) for n in range(len(times))], bool))
        if len(times):
            field = session.traffic.by_code[forbidden.code].decoded.layout.fields[forbidden.key]
            arguments = {"signal": field.signal, "state": label(field, forbidden.raw), "since": since}
            side = session.family.sender_of(forbidden)
            yield Finding(
                SEQUENCE_INTERLOCK, side, forbidden.code, subject=field.key, arguments=arguments
            ).on(times)
