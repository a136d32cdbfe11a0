"""What else one might do with a BLF file. Each prints a number."""

import struct
import sys
import time
from collections import defaultdict
from pathlib import Path

_CONTROL, _DATA, _RTS = 0xEC, 0xEB, 0x10
_CONTAINER_HEADER_BYTES = 32
_ROW_GROUP_ROWS = 1 << 17


def script(log: Path, out: Path) -> None:
    """python-can, cantools and pandas. It decodes all messages, but keeps no frames and checks nothing."""
    import can
    import cantools
    import pandas as pd

    database = cantools.database.load_file(Path(__file__).parents[1] / "dbc/gbt27930-2015.dbc", strict=False)
    by_pgn = {message.frame_id & 0x3FFFFFF: message for message in database.messages}
    rows, transfers = defaultdict(list), {}
    for frame in can.LogReader(log):
        key, data = frame.arbitration_id & 0x3FFFFFF, bytes(frame.data)
        link = key & 0xFFFF
        if key >> 16 == _CONTROL and data[0] == _RTS:
            transfers[link] = data[6] << 16 | link, int.from_bytes(data[1:3], "little"), bytearray()
        elif key >> 16 == _DATA and link in transfers:
            carried, size, payload = transfers[link]
            payload += data[1:]
            if len(payload) >= size:
                key, data = carried, bytes(payload[:size])
                del transfers[link]
        if message := by_pgn.get(key):
            signals = message.decode(data, decode_choices=False, allow_truncated=True)
            rows[message.name].append({"timestamp": frame.timestamp, **signals})
    for name, own in rows.items():
        pd.DataFrame(own).to_parquet(out / f"{name}.parquet", compression="zstd")
    print(sum(map(len, rows.values())))


def floor(log: Path, out: Path, trace: Path) -> None:
    """The seconds that it takes one thread to inflate the log, and to write the tables of its trace."""
    import pyarrow.parquet as pq
    from zlib_ng import zlib_ng

    from sniffer.trace.writer import parquet_writer

    tables = [pq.read_table(path).unify_dictionaries().combine_chunks() for path in trace.rglob("*.parquet")]
    start, content = time.perf_counter(), log.read_bytes()
    (place,) = struct.unpack_from("<I", content, 4)
    while place < len(content):
        (size,) = struct.unpack_from("<I", content, place + 8)
        zlib_ng.decompress(content[place + _CONTAINER_HEADER_BYTES : place + size])
        place += size + size % 4
    for number, table in enumerate(tables):
        with parquet_writer(out / f"{number}.parquet", table.schema) as writer:
            writer.write_table(table, _ROW_GROUP_ROWS)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    {"script": script, "floor": floor}[sys.argv[1]](*map(Path, sys.argv[2:]))
