"""Parses the --columns option, with which the user names the columns of a table."""

import re
from dataclasses import dataclass, field

from sniffer.capture.table.headers import Header, Role, unit_named
from sniffer.errors import error_at

_ROLES = (Role.ID, Role.DATA, Role.LENGTH, Role.TIME, Role.CHANNEL)
_PLACE = re.compile(r"(-?[1-9]\d{0,3})|([1-9]\d{0,3})-([1-9]\d{0,3})")
EXAMPLE = "--columns id=3,data=5,time=1,unit=ms"


@dataclass(frozen=True)
class Choice:
    """Holds the columns and the time unit that the user chose with --columns."""

    places: dict[Role, str] = field(default_factory=dict)
    unit_s: float | None = None

    @classmethod
    def parse(cls, text: str | None) -> "Choice":
        places, unit_s = {}, None
        for pair in filter(None, map(str.strip, re.split("[,，]", text or ""))):
            key, _, value = (part.strip() for part in pair.partition("="))
            if key == "unit" and (unit_s := unit_named(value)):
                continue
            if key not in _ROLES or not value or (value == "none" and key in (Role.ID, Role.DATA)):
                raise error_at(
                    "--columns",
                    f"cannot read {pair!r}. It takes {', '.join(_ROLES)} and unit: {EXAMPLE}",
                    f"无法理解 {pair!r}。可用的有 {'、'.join(_ROLES)} 和 unit，例如 {EXAMPLE}",
                )
            places[Role(key)] = value
        return cls(places, unit_s)

    def columns(self, role: Role, header: Header) -> range | None:
        """Returns the columns chosen for a role, or None if the user left it open.

        The range is empty for "none", and for a name that this header lacks.
        """
        if (text := self.places.get(role)) is None:
            return None
        if found := _PLACE.fullmatch(text):
            first = int(found[1] or found[2])
            return range(first - (first > 0), int(found[3] or first) + (first < 0))
        column = header.column(text)
        return range(0) if column is None else range(column, column + 1)

    def unknown_name(self, header: Header) -> str | None:
        """Returns the first chosen column name that this header lacks, if any."""
        return next(
            (text for role, text in self.places.items() if text != "none" and not self.columns(role, header)),
            None,
        )
