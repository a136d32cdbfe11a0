"""The tables of a log as pandas DataFrames."""

import os
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa

from sniffer.analysis.criteria import load_criteria
from sniffer.analysis.run import Run
from sniffer.errors import SnifferError
from sniffer.language import LANGUAGES, speaking
from sniffer.logs import Settings, open_log
from sniffer.protocols import GBT27930
from sniffer.trace import schemas
from sniffer.trace.tables import Tables

_KEYS = ["capture", "session", "frame", "timestamp", "time_s"]


class Analysis:
    """What `analyze` returns. The tables are those of a trace, with `time_s` beside each `timestamp`."""

    def __init__(self, _tables: dict[str, list[pa.Table]]) -> None:
        self._tables = _tables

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

    def signals(self, message: str) -> pd.DataFrame:
        """One row per message with this code, such as "BCL", and a column per signal.

        `attrs["units"]` gives the unit of each column that has one.
        """
        code = message.upper()
        if code not in GBT27930.latest.by_code:
            raise SnifferError(
                f"unknown message {message!r}: choose one of {', '.join(GBT27930.latest.by_code)}"
            )
        schema = schemas.signals_schema(GBT27930, code)
        table = self._timed(schemas.signals_table_name(GBT27930, code), schema)
        table.attrs["units"] = {
            field.name: field.metadata[b"unit"].decode() for field in schema if field.metadata
        }
        return table

    def charging(self) -> pd.DataFrame:
        """Demand, output, measured values and SOC on one time axis, with a row per message.

        A value holds until its next message, or until that message has timed out.
        """
        readings = GBT27930.roles.charging
        parts = []
        for code in dict.fromkeys(reading.code for reading in readings.values()):
            signals = self.signals(code)
            columns = {
                name: signals[reading.key].astype(float)
                for name, reading in readings.items()
                if reading.code == code
            }
            parts.append(signals[_KEYS].assign(**columns))
        axis = self._in_order(pd.concat([part[_KEYS] for part in parts]))
        limits = {timer.awaited.code: timer.limit_s for timer in GBT27930.latest.timers if timer.repeats}
        for part in parts:
            names = part.columns[len(_KEYS) :]
            own = axis[["capture", "frame"]].merge(part.reset_index(), "left", on=["capture", "frame"])
            latest = own["index"].groupby([axis["capture"], axis["session"]], observed=True).ffill()
            held = part.reindex(latest).reset_index(drop=True)
            is_stale = axis["time_s"] - held["time_s"] > limits[readings[names[0]].code]
            axis[names] = held[names].mask(is_stale)
        return axis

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


def analyze(
    path: str | os.PathLike[str],
    *,
    protocol: str | None = None,
    timezone: str | None = None,
    columns: str | None = None,
    config: str | os.PathLike[str] | None = None,
    lang: str = "en",
) -> Analysis:
    """Read, decode and check a capture file or a stored trace.

    The options are those of the command line. Raises `SnifferError` if it cannot be read.
    """
    if lang not in LANGUAGES:
        raise SnifferError(f"unknown language {lang!r}: choose one of {', '.join(LANGUAGES)}")
    criteria = load_criteria(None if config is None else Path(config))
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    with speaking(lang):
        for capture in open_log(Path(path), Settings(protocol, timezone, columns)):
            for name, table in Tables(Run(capture, criteria), capture.sha256()).pieces():
                tables[name].append(table)
    return Analysis(dict(tables))
