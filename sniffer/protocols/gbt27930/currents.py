"""How one charge codes its currents. V1.1 ends at 400 A, and makers go beyond that in several ways."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache

import numpy as np

from sniffer.arrays import Ints
from sniffer.decoding.converters import SC1
from sniffer.decoding.layout import Field, Layout
from sniffer.protocols.edition import Family
from sniffer.protocols.gbt27930.variants import OFFSET_STEP_A, OFFSET_STEPS
from sniffer.ragged import Ragged

WRAPPED_RAW = 0xC000
"""As discharge this would be over 4500 A."""
_STANDARD_A, _SC1_A = 400, 3000
_WORD = 1 << 16
# 10 A on either side of zero is more than a sensor's error.
_ZERO_RAW, _SLACK_RAW = 4000, 100
_RECOGNISED, _RECOGNISED_FAST = 0xAA, 0xEE
# Two limits that wrap leave little doubt, and a current above them is then a fault to report.
_OVER_LIMIT, _OVER_WRAPPED_LIMITS = 1.1, 1.5
# A least current with the wrong sign stays below this; with an offset of 500 A or more, it does not.
_OTHER_ZERO_RAW = 4700

Key = tuple[str, str]


class Scheme(StrEnum):
    STANDARD = "standard"
    WRAPPED = "wrapped"
    CFC = "cfc"
    SC1 = "sc1"
    FAST = "fast"
    OVERRIDE = "override"
    DOUBTFUL = "doubtful"


@dataclass(frozen=True)
class Currents:
    scheme: Scheme = Scheme.STANDARD
    offset_a: float = _STANDARD_A
    """Its size."""
    doubtful: frozenset[Key] = frozenset()
    why: str | None = None
    """The last part of a finding's wording, unless there is nothing to say."""


STANDARD = Currents()


def _raws(family: Family, payloads: Mapping[str, Ragged]) -> dict[Key, Ints]:
    found = {}
    for code, own in payloads.items():
        for signal in family.latest.by_code[code].signals:
            if signal.coding.unit == "A" and signal.coding.offset < 0 and signal.key != "min_current":
                byte = signal.start // 8
                raws = own.words(byte).astype(np.uint16)
                if len(given := raws[(own.lengths >= byte + 2) & (raws != _WORD - 1)]):
                    found[code, signal.key] = given
    return found


def _agreed_offsets(payloads: Mapping[str, Ragged]) -> set[int]:
    """A CFC is only an offer, whatever its own answer says."""
    if "BFC" not in payloads:
        return set()
    offered = set(payloads["CFC"].to_rows(1)[:, 0].tolist()) if "CFC" in payloads else set(OFFSET_STEPS)
    replies = payloads["BFC"].to_rows(2)
    return {
        steps * OFFSET_STEP_A for steps in set(replies[replies[:, 1] >> 4 & 1 == 1, 0].tolist()) & offered
    }


def _wraps(family: Family, raws: dict[Key, Ints]) -> bool:
    """Read below zero, the currents keep to their side's limit; with no limit, a second message wraps too."""
    most = {
        key: int(_WORD + _ZERO_RAW - own[own >= WRAPPED_RAW].min().item())
        for key, own in raws.items()
        if own.max() >= WRAPPED_RAW
    }
    limits = {
        family.latest.by_code[r.code].sender: (r.code, r.key) for r in family.roles.limits["max_current"]
    }
    over = _OVER_WRAPPED_LIMITS if most.keys() >= set(limits.values()) else _OVER_LIMIT
    for key, steps in most.items():
        limit = limits[family.latest.by_code[key[0]].sender]
        allowed = np.inf if len(most) > 1 else 0
        if limit in raws:
            allowed = most.get(limit, _ZERO_RAW - int(raws[limit].min())) * over
        if steps > allowed:
            return False
    return bool(most)


def _by_marker(family: Family, payloads: Mapping[str, Ragged], raws: dict[Key, Ints]) -> Currents | None:
    if "CRM" in payloads and (payloads["CRM"].to_rows(1) == _RECOGNISED_FAST).any():
        is_mixed = (payloads["CRM"].to_rows(1) == _RECOGNISED).any()
        return _all_doubtful(family, "changed") if is_mixed else Currents(Scheme.FAST, 0, why="fast")
    if offsets := _agreed_offsets(payloads):
        return (
            Currents(Scheme.CFC, offsets.pop(), why="cfc")
            if len(offsets) == 1
            else _all_doubtful(family, "changed")
        )
    if "CHM" in payloads and payloads["CHM"][0][:3] == SC1:
        # What a vehicle does that lacks it is not known, so the values must bear it out.
        sides = {
            side: [own for (code, _), own in raws.items() if family.latest.by_code[code].sender is side]
            for side in family.addresses
        }
        are_high = {
            side: all(own.min() > _ZERO_RAW + _SLACK_RAW for own in every)
            for side, every in sides.items()
            if every
        }
        if all(are_high.values()):
            return Currents(Scheme.SC1, _SC1_A, why="sc1")
        return _all_doubtful(family, "sides") if any(are_high.values()) else None
    return None


def _all_doubtful(family: Family, why: str) -> Currents:
    keys = (
        (m.code, s.key)
        for m in family.latest.messages
        for s in m.signals
        if s.coding.unit == "A" and s.coding.offset < 0
    )
    return Currents(Scheme.DOUBTFUL, doubtful=frozenset(keys), why=why)


def _least_raw(family: Family, payloads: Mapping[str, Ragged]) -> int | None:
    """The charger's least current is near 0 A, which shows the offset."""
    reading = family.roles.other_signals["min_current"]
    if reading.code not in payloads:
        return None
    byte = family.latest.by_code[reading.code].by_key[reading.key].start // 8
    word = payloads[reading.code][0][byte : byte + 2]
    return int.from_bytes(word, "little") if len(word) == 2 and word != b"\xff\xff" else None


def decide(family: Family, payloads: Mapping[str, Ragged], may_discharge: bool) -> Currents:
    raws = _raws(family, payloads)
    if marked := _by_marker(family, payloads, raws):
        return marked
    reading = family.roles.charging["output_current"]
    output = raws.get((reading.code, reading.key), np.empty(0, np.int64))
    # A charge begins at 0 A, which shows the offset.
    begins_elsewhere = len(output) and abs(int(output[0]) - _ZERO_RAW) > _SLACK_RAW
    least = _least_raw(family, payloads)
    if _wraps(family, raws):
        if begins_elsewhere and least is not None and not _SLACK_RAW < least < WRAPPED_RAW:
            return _all_doubtful(family, "zero")
        return Currents(Scheme.WRAPPED, why="wrapped")
    is_high = (output > _ZERO_RAW + (_ZERO_RAW if may_discharge else _SLACK_RAW)) & (output < WRAPPED_RAW)
    if 2 * is_high.sum() > len(output):
        return _all_doubtful(family, "high")
    if least is not None and _OTHER_ZERO_RAW < least < WRAPPED_RAW and len(output):
        return _all_doubtful(family, "zero")
    if "CFC" in payloads and begins_elsewhere:
        return _all_doubtful(family, "offered")
    limits = [(limit.code, limit.key) for limit in family.roles.limits["max_current"]]
    odd = {
        key
        for key, own in raws.items()
        if own.max() >= (_ZERO_RAW + _SLACK_RAW if key in limits else WRAPPED_RAW)
    }
    if odd:
        is_wrapped = any(raws[key].max() >= WRAPPED_RAW for key in odd)
        return Currents(Scheme.DOUBTFUL, doubtful=frozenset(odd), why=None if is_wrapped else "limit")
    return Currents(why="unanswered") if "CFC" in payloads else STANDARD


def overridden(offset_a: float) -> Currents:
    return Currents(Scheme.OVERRIDE, offset_a, why="override")


def _below_zero(raws: Ints) -> Ints:
    signed: Ints = raws - _WORD * (raws >= WRAPPED_RAW)
    return signed


def _by_size(raws: Ints) -> Ints:
    """With no offset, makers disagree on the sign."""
    negative: Ints = -np.minimum(raws, _WORD - raws)
    return negative


def _as_recognised(raws: Ints) -> Ints:
    return np.where(raws == _RECOGNISED_FAST, _RECOGNISED, raws)


def _recoded_field(field: Field, code: str, currents: Currents) -> Field:
    coding = field.signal.coding
    if currents.scheme in (Scheme.FAST, Scheme.OVERRIDE, Scheme.DOUBTFUL) and field.key == "recognition":
        return replace(field, recode=_as_recognised)
    if (code, field.key) in currents.doubtful:
        return replace(
            field, signal=replace(field.signal, coding=replace(coding, is_assumed=True, is_doubtful=True))
        )
    if not field.is_charging_current or currents.scheme is Scheme.DOUBTFUL:
        return field
    # Below zero, all ones is 400.1 A, which a rising current passes.
    is_wrapped = currents.scheme is Scheme.WRAPPED
    coding = replace(
        coding, limits=None, all_ones_is_value=is_wrapped and not field.key.startswith(("min_", "max_"))
    )
    recode = _below_zero if is_wrapped else None if currents.offset_a else _by_size
    return replace(
        field, signal=replace(field.signal, coding=coding), offset=0 - currents.offset_a, recode=recode
    )


@cache
def recoded(layout: Layout, currents: Currents) -> Layout:
    if currents.scheme is Scheme.STANDARD:
        return layout
    fields = {
        key: _recoded_field(field, layout.message.code, currents) for key, field in layout.fields.items()
    }
    return replace(layout, fields=fields) if fields != layout.fields else layout
