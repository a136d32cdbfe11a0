"""The table `charging`, for spreadsheets and the Python API. A trace does not store it."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.analysis.analyzer import Analyzer, Progress
from sniffer.analysis.model.charging_values import UNITS, charging_values
from sniffer.trace import schemas
from sniffer.trace.tables import Piece, key_columns

CHARGING = schemas.keyed(
    [pa.field(role, pa.float64(), metadata={"unit": unit}) for role, unit in UNITS.items()]
)
_ASSUMED_KEY = b"sniffer.assumed"


def charging_pieces(analyzer: Analyzer, capture: str, progress: Progress) -> Iterator[Piece]:
    """Yields the rows of each charge that a step has finished."""
    for traffic in (traffic for traffic in progress.traffic if traffic.raw.session):
        frame, time_us, values, assumed = charging_values(traffic)
        sessions = np.full(len(frame), traffic.raw.session)
        columns = key_columns(capture, sessions, frame, time_us if analyzer.stream.has_time else None)
        columns += [arrow.numbers(column, pa.float64(), ~np.isnan(column)) for column in values.values()]
        schema = CHARGING.with_metadata(CHARGING.metadata | {_ASSUMED_KEY: json.dumps(assumed)})
        yield "charging", pa.Table.from_arrays(columns, schema=schema)


def assumed_in(tables: Iterable[pa.Table]) -> list[str]:
    """Returns the columns whose scale is only assumed in any of these pieces."""
    each = (json.loads(table.schema.metadata.get(_ASSUMED_KEY, "[]")) for table in tables)
    return list(dict.fromkeys(role for roles in each for role in roles))
