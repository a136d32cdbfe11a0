"""Keeps of a path or a channel's name only the words that cannot be a VIN, or a part of the log's own."""

import re

from sniffer.analysis.model.traffic import Traffic

_WORD = re.compile("[A-Za-z0-9]+")
# A shorter word tells too little, and a VIN has 17 characters.
_SHORTEST_PIECE, _SHORTEST_CODE, _VIN_LENGTH = 5, 9, 17


def vins_of(traffic: Traffic) -> set[str]:
    named = (found.decoded for found in traffic.messages if "vin" in found.decoded.layout.fields)
    return {
        vin.upper()
        for decoded in named
        for vin in decoded.texts("vin")
        if vin and len(vin) >= _SHORTEST_PIECE
    }


def _is_safe(word: str, vins: set[str]) -> bool:
    pieces = (
        word[start : start + _SHORTEST_PIECE].upper() for start in range(len(word) - _SHORTEST_PIECE + 1)
    )
    if any(piece in vin for piece in pieces for vin in vins):
        return False
    return word.isdigit() or len(word) < (_VIN_LENGTH if word.isalpha() else _SHORTEST_CODE)


def safe_name(name: str, vins: set[str]) -> str:
    """Puts "VIN" in place of each word that is not safe."""
    for vin in vins:
        name = re.sub(r"[\W_]?".join(map(re.escape, vin)), "VIN", name, flags=re.IGNORECASE)
    return _WORD.sub(lambda word: word[0] if _is_safe(word[0], vins) else "VIN", name)
