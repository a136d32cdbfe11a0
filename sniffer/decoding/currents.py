"""What every view must know of a current: how a session codes it, its sign, and whether to trust it."""

from dataclasses import replace
from functools import cache

import numpy as np

from sniffer.arrays import Array, Ints, Mask
from sniffer.decoding.decoded import Decoded, Raw
from sniffer.decoding.layout import Field, Layout
from sniffer.protocols.currents import RECOGNISED, RECOGNISED_FAST, WORD, WRAPPED_RAW, Currents, Scheme
from sniffer.protocols.messages import Coding


def _below_zero(raws: Ints) -> Ints:
    signed: Ints = raws - WORD * (raws >= WRAPPED_RAW)
    return signed


def _by_size(raws: Ints) -> Ints:
    """Reads raw currents by their magnitude, because makers who use no offset disagree on the sign."""
    negative: Ints = -np.minimum(raws, WORD - raws)
    return negative


def _as_recognised(raws: Ints) -> Ints:
    return np.where(raws == RECOGNISED_FAST, RECOGNISED, raws)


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
    """A message's layout with its currents as one session codes them."""
    if currents.scheme is Scheme.STANDARD:
        return layout
    fields = {
        key: _recoded_field(field, layout.message.code, currents) for key, field in layout.fields.items()
    }
    return replace(layout, fields=fields) if fields != layout.fields else layout


def is_miscoded(field: Field, raw: Raw) -> Mask:
    """Marks the values of a current that would be a discharge of thousands of amperes."""
    if not field.is_charging_current:
        return np.zeros(len(raw.values), bool)
    return raw.is_given & (raw.values >= WRAPPED_RAW)


def is_trusted(decoded: Decoded, key: str) -> bool:
    """False for a current whose coding is in doubt, or that is miscoded in any of these messages."""
    field = decoded.layout.fields[key]
    may_be_wrong = field.is_charging_current and decoded.bounds(key)[1] >= WRAPPED_RAW
    is_wrong = may_be_wrong and is_miscoded(field, decoded.raw(key)).any()
    return not is_wrong and not field.signal.coding.is_doubtful


def as_spoken(coding: Coding, values: Array) -> Array:
    """Values with the sign that people use: a charging current is positive, though it is sent negative."""
    if coding.has_either_sign:
        return np.abs(values)
    return 0 - values if coding.is_charging_current else values
