"""The tables of a log as pandas DataFrames."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd
import pyarrow as pa

from sniffer.analysis.model.charging_values import UNITS
from sniffer.analysis.options import AnalysisOptions, message_codes
from sniffer.analysis.sessions.user_routing import vendor_router
from sniffer.decoding.layout import Layout
from sniffer.errors import SnifferError
from sniffer.protocols import FAMILY_OF, families
from sniffer.trace import schemas
from sniffer.trace.charging import CHARGING, assumed_in

_KEYS = ["capture", "session", "frame", "timestamp", "time_s"]


class Analysis:
    """What `analyze` returns. The tables are those of a trace, with `time_s` beside each `timestamp`."""

    def __init__(
        self,
        _tables: dict[str, list[pa.Table]],
        _options: AnalysisOptions | None = None,
    ) -> None:
        self._tables = _tables
        self._options = _options or AnalysisOptions()

    def __repr__(self) -> str:
        counts = (
            f"{sum(map(len, self._tables[name]))} {name}" for name in ("frames", "sessions", "findings")
        )
        return f"<sniffer.Analysis: {', '.join(counts)}>"

    @cached_property
    def captures(self) -> pd.DataFrame:
        """One row per input: its source, format and clock."""
        return self._as_frame("captures", schemas.CAPTURES)

    @cached_property
    def frames(self) -> pd.DataFrame:
        """Every frame as captured, known or not."""
        return self._timed("frames", schemas.FRAMES)

    @cached_property
    def transfers(self) -> pd.DataFrame:
        """Every multi-packet transfer, with its payload and its fate."""
        return self._timed("transfers", schemas.TRANSFERS)

    @cached_property
    def sessions(self) -> pd.DataFrame:
        """One row per charge."""
        return self._as_frame("sessions", schemas.SESSIONS)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """One row per finding; `session` is null for those about the capture itself."""
        return self._as_frame("findings", schemas.FINDINGS)

    def signals(self, message: str, protocol: str | None = None) -> pd.DataFrame:
        """One row per message with this code, such as "BCL", and a column per signal.

        `protocol` keeps those of one protocol, or of one DBC file, where a log has several with this code.
        `attrs["units"]` gives the unit of each column that has one, and `attrs["assumed"]` the columns whose
        coding is only assumed.
        """
        group = FAMILY_OF[protocol].name if protocol in FAMILY_OF else protocol
        known = [(name, layout) for name, layout in self._layouts(message.upper()) if group in (None, name)]
        if not known:
            codes = ", ".join(message_codes(self._options)) if not protocol else f"those of {protocol}"
            raise SnifferError(f"unknown message {message!r}: choose one of {codes}")
        names = {schemas.signals_table_name(name, layout.message.code): layout for name, layout in known}
        wanted = {
            name: names[name] for name in [name for name in names if name in self._tables] or list(names)[:1]
        }
        parts = [self._timed(name, schemas.signals_schema(layout)) for name, layout in wanted.items()]
        table = parts[0] if len(parts) == 1 else self._in_order(pd.concat(parts))
        fields = {key: field for layout in wanted.values() for key, field in layout.fields.items()}
        table.attrs["units"] = {key: field.unit for key, field in fields.items() if field.unit}
        table.attrs["assumed"] = [key for layout in wanted.values() for key in layout.assumed]
        return table

    def charging(self) -> pd.DataFrame:
        """Demand, output, measured values and SOC on one time axis, with a row per message.

        A value holds until its next message, or until that message has timed out.
        """
        table = self._timed("charging", CHARGING)
        currents = [role for role, unit in UNITS.items() if unit == "A"]
        # Here a charging current is negative, as on the bus of GB/T 27930.
        table[currents] = 0 - table[currents]
        table.attrs["assumed"] = assumed_in(self._tables.get("charging", ()))
        return table

    def _layouts(self, code: str) -> Iterator[tuple[str, Layout]]:
        for family in families(self._options.bindings):
            if code in family.latest.by_code:
                yield family.name, schemas.family_layout(family, code)
        yield from (
            found
            for found in vendor_router(self._options.dbcs).messages
            if found.layout.message.code.upper() == code
        )

    def _as_frame(self, name: str, schema: pa.Schema) -> pd.DataFrame:
        table: pd.DataFrame = pa.concat_tables(self._tables.get(name) or [schema.empty_table()]).to_pandas()
        return table

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        table["capture"] = pd.Categorical(table["capture"].astype(str), self.captures["capture"])
        return table.sort_values(["capture", "frame"], kind="stable", ignore_index=True)

    def _timed(self, name: str, schema: pa.Schema) -> pd.DataFrame:
        table = self._in_order(self._as_frame(name, schema))
        starts = self.captures["timestamp"].take(table["capture"].cat.codes.to_numpy()).reset_index(drop=True)
        table.insert(_KEYS.index("time_s"), "time_s", (table["timestamp"] - starts).dt.total_seconds())
        return table
