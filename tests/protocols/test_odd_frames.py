"""Any frame on the ids that later editions and makers use, anywhere in a charge."""

from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.watch.monitor import read_at_once
from tests.analysis.sessions.test_splitting import stored
from tests.charges import Charge
from tests.logs import Log
from tests.protocols.test_v2 import WHOLE
from tests.watch.following import batches, model_of, monitor_of

CHARGES = [Charge(seconds=1), WHOLE.retimed(lambda time_s: time_s / 3)]
IDS = st.builds(
    lambda priority, form, link: priority << 26 | form << 16 | link,
    st.sampled_from([3, 4, 6, 7]),
    st.sampled_from([0x28, *range(0x30, 0x3E), *range(0x34, 0x3A), 0x55, 0x62]),
    st.sampled_from([0xF456, 0x56F4]),
)
BYTES = st.lists(st.sampled_from([0, 1, 2, 3, 4, 0x0A, 0x11, 0x21, 0x73, 0x76, 0xAA, 0xF1, 0xFF]), max_size=8)
FRAMES = st.lists(st.tuples(st.integers(0, 3500), IDS, BYTES), min_size=1, max_size=6)


@settings(max_examples=10)
@given(st.sampled_from(CHARGES), FRAMES, st.lists(st.integers(1, 150), max_size=10))
def test_every_view_agrees_however_the_log_is_cut(charge, frames, cuts):
    log = Log(charge.rows)
    for time_ms, can_id, data in frames:
        log.frame(time_ms / 1000, can_id, bytes(data).hex())
    log = Log(log.ordered())
    assert log.check(cuts=cuts) == log.check()
    assert log.decode(cuts=cuts) == log.decode()
    assert stored(log, cuts) == stored(log, ())
    live, whole = model_of(monitor_of(log).follow(batches(log, cuts))), model_of(read_at_once(log.capture()))
    assert [entry.status.record for entry in live.charges] == [e.status.record for e in whole.charges]
