"""The tables of a trace. Stored traces must open in every later release: a change needs a migration."""

import hashlib
import json
import re
from functools import cache

import pyarrow as pa

from sniffer.arrow import LABEL, TIMESTAMP
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, TRANSMITTED
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.layout import Layout, layouts
from sniffer.protocols.edition import Family
from sniffer.ragged import Ragged

FORMAT_VERSION = 3
"""Earlier formats lack some columns of `sessions`, `findings` and `gaps`; see `migration`."""
VERSION_KEY = b"sniffer.format_version"
NOTES_KEY, NOTES = (
    b"sniffer.reading",
    ("other_lines", "layouts", "jitter_us", "current_offset_a", "is_time_of_day"),
)
"""Not columns of `captures`: files with different columns would no longer read as one table."""
REDO_KEY = b"sniffer.redo_from"
"""In a recording's frames that have their sessions: where the analysis must start again after a crash."""
MIGRATED_KEY = b"sniffer.migrated"
"""In a file of an earlier format to which the later columns were added, as nulls."""
LAYOUT_KEY = b"sniffer.layout"
"""In the table of a user's message: a hash of its definition, by which two versions are kept apart."""
FLAG_COLUMNS = {
    "is_extended": EXTENDED,
    "is_remote": REMOTE,
    "is_error": ERROR,
    "is_fd": FD,
    "is_tx": TRANSMITTED,
}

_WINDOWS_DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)
_TEXT, _INT, _FLOAT = pa.string(), pa.int64(), pa.float64()
_KEYS = [("capture", LABEL), ("session", pa.int32()), ("frame", _INT), ("timestamp", TIMESTAMP)]


def _schema(columns: list[tuple[str, pa.DataType] | pa.Field]) -> pa.Schema:
    schema = pa.schema(columns)
    # Without this, pandas reads a column of whole numbers as floats wherever one is null.
    nullable = [
        {
            "name": field.name,
            "field_name": field.name,
            "pandas_type": str(field.type),
            "numpy_type": f"{'U' * pa.types.is_unsigned_integer(field.type)}Int{field.type.bit_width}",
            "metadata": None,
        }
        for field in schema
        if pa.types.is_integer(field.type) and field.name not in ("frame", "id", "length", "count")
    ]
    for_pandas = {"index_columns": [], "column_indexes": [], "columns": nullable, "pandas_version": "2.2.3"}
    return schema.with_metadata({VERSION_KEY: str(FORMAT_VERSION), b"pandas": json.dumps(for_pandas)})


def keyed(columns: list[pa.Field]) -> pa.Schema:
    """Returns the schema of a table whose rows belong to frames."""
    return _schema([*_KEYS, *columns])


def _all(kind: pa.DataType, names: str) -> list[tuple[str, pa.DataType]]:
    return [(name, kind) for name in names.split()]


CAPTURES = _schema([
    *_all(_TEXT, "capture source format sha256 clock timezone chosen_protocol"),
    ("timestamp", TIMESTAMP),
    ("has_time", pa.bool_()),
    *_all(_INT, "frames sessions skipped_lines"),
    ("flaws", pa.list_(pa.struct([("flaw", _TEXT), ("count", _INT), ("first_place", _INT)]))),
    ("sniffer_version", _TEXT),
])  # fmt: skip
# A column that cannot be null is written a third faster.
FRAMES = _schema([
    *_KEYS,
    pa.field("channel", LABEL, nullable=False),
    pa.field("id", pa.int32(), nullable=False),
    pa.field("length", pa.int8(), nullable=False),
    pa.field("data", pa.binary(), nullable=False),
    *(pa.field(name, pa.bool_(), nullable=False) for name in FLAG_COLUMNS),
])  # fmt: skip
GAPS = _schema([("capture", _TEXT), ("frame", _INT), *_all(_TEXT, "cause channel")])
REMOVED = _schema([
    *_all(_TEXT, "capture cause"),
    ("session", pa.int32()),
    *_all(_INT, "first_frame last_frame"),
    *_all(TIMESTAMP, "first_timestamp last_timestamp"),
])  # fmt: skip
TRANSFERS = _schema([
    *_KEYS,
    *_all(_INT, "first_frame last_frame"),
    *_all(LABEL, "channel message sender"),
    *_all(pa.int32(), "source destination pgn size"),
    ("payload", pa.binary()),
    *_all(LABEL, "fate remarks"),
    *_all(pa.int32(), "aborted_by abort_reason"),
])  # fmt: skip
SESSIONS = _schema([
    ("capture", _TEXT),
    *_KEYS[1:],
    *_all(_TEXT, "channel protocol"),
    *_all(_FLOAT, "start_s end_s"),
    *_all(_TEXT, "outcome stopped_by blame"),
    ("retries", _INT),
    *_all(_TEXT, "summary vin"),
    *_all(_FLOAT, "soc_start soc_end energy_kwh"),
    *_all(_TEXT, "energy_source charger_protocol bms_protocol"),
    *_all(_INT, "first_frame last_frame"),
    ("phases", pa.list_(pa.struct([("phase", _TEXT), ("frame", _INT), *_all(_FLOAT, "start_s end_s")]))),
    ("cause", _TEXT),
    ("stop_reasons", pa.list_(_TEXT)),
    ("fault_level", _INT),
    *_all(_TEXT, "handling state_grid_code"),
    ("charging_s", _FLOAT),
    ("limited_s", pa.struct(_all(_FLOAT, "vehicle charger_maximum below_both paused unknown"))),
    *_all(_FLOAT, "peak_kw soc_gain"),
    ("evidence", pa.list_(pa.struct([("frame", _INT), ("time_s", _FLOAT), *_all(_TEXT, "message sender id "
    "data text")]))),
    ("silenced", _INT),
    ("assumed", pa.list_(_TEXT)),
    ("current_coding", _TEXT),
    ("current_offset_a", _FLOAT),
    ("doubtful", pa.list_(_TEXT)),
    *_all(_TEXT, "partial start_time end_time charger_time charger maker cause_text cause_text_zh"),
])  # fmt: skip
FINDINGS = _schema([
    ("capture", _TEXT),
    *_KEYS[1:],
    *_all(_TEXT, "rule severity party message"),
    ("time_s", _FLOAT),
    ("count", _INT),
    ("frames", pa.list_(_INT)),
    *_all(_TEXT, "text clause expected measured caused_by"),
])  # fmt: skip


def signals_table_name(group: str, code: str) -> str:
    """Returns the name of a message's table. `group` is the name of a family, or of a user's DBC."""
    return "/".join(_WINDOWS_DEVICE.sub(r"\g<0>_", name) for name in ("signals", group, code))


def table_of_version(name: str, definition: str) -> str:
    """Returns the table for another version of a user's message than the one that has the plain name."""
    group, _, code = name.rpartition("/")
    return f"{group}-{definition}/{code}"


def family_layout(family: Family, code: str) -> Layout:
    """Returns the layout of a message's table: that of the latest edition, which has every signal.

    One schema serves all editions, so that their files read as one table.
    """
    return layouts(family.latest)[code]


def _definition(layout: Layout) -> str:
    """Hashes all that decides the values of a user's message, and nothing else, such as comments."""
    assert layout.foreign
    traits = (
        "name start length byte_order is_signed is_float scale offset unit multiplexer_ids multiplexer_signal"
    )
    signals = [
        [
            *(getattr(signal, name) for name in traits.split()),
            sorted(map(str, (signal.choices or {}).items())),
        ]
        for signal in layout.foreign.signals
    ]
    return hashlib.sha256(json.dumps([layout.foreign.frame_id, signals], default=str).encode()).hexdigest()[
        :8
    ]


@cache
def signals_schema(layout: Layout) -> pa.Schema:
    units = {key: field.unit for key, field in layout.fields.items() if field.unit}
    notes = {key: {"unit": unit} for key, unit in units.items()}
    notes |= {key: notes.get(key, {}) | {"assumed": "true"} for key in layout.assumed}
    columns = [
        pa.field(name, column.type, metadata=notes.get(name))
        for name, column in Decoded(layout, Ragged.of([])).columns().items()
    ]
    has_sender = not layout.message.sender and not layout.foreign
    schema = _schema([*_KEYS, *([("sender", LABEL)] if has_sender else []), *columns])
    assumed = {b"sniffer.assumed": json.dumps(layout.assumed)} if layout.assumed else {}
    own = {LAYOUT_KEY: _definition(layout)} if layout.foreign else {}
    return schema.with_metadata({**schema.metadata, **own, b"sniffer.units": json.dumps(units), **assumed})
