"""What is kept for the screen."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture.frames import ERROR
from sniffer.logs import open_log
from sniffer.protocols.flow import SignalRef
from sniffer.watch import view_model as module
from sniffer.watch.monitor import read_at_once
from sniffer.watch.row_filter import RowFilter
from sniffer.watch.signal_values import curve, latest, outline
from sniffer.watch.view_model import read_again
from tests.charges import Charge
from tests.conftest import shared
from tests.logs import Log
from tests.watch.following import batches, model_of, monitor_of

ODD = (
    Charge(seconds=3)
    .send(2.6, "BMT", "4B" * 16, answered=False)
    .frame(2, 0x123, "01", 0)
    .frame(2.1, 4, "", ERROR)
)
ODD.frame(2.2, 0x1CEBF456, "0100000000000000")


def store_of(log):
    return model_of(read_at_once(log.capture())).shown.store


def listed(store):
    """As `decode` gives them."""
    for frame, number, row in zip(
        *(store.messages[name].tolist() for name in ("frame", "series", "row")), strict=True
    ):
        series = store.all_series[number]
        signals = series.signals(store.layout(series), [row])[0] if series.is_decoded else {}
        data = series.payloads([row])[0].hex().upper()
        yield frame, series.kind.code if series.is_decoded else None, series.kind.note, data, signals


def folded(store):
    runs = [(s.rows["frame"][row], s.kind.code) for s in store.all_series for row in s.runs["row"]]
    return [code for _, code in sorted(runs)]


@settings(max_examples=8)
@given(st.lists(st.integers(1, len(ODD.rows)), max_size=12))
def test_a_store_holds_what_decode_prints_however_it_arrived(cuts):
    store, whole = model_of(monitor_of(ODD).follow(batches(ODD, cuts))).shown.store, store_of(ODD)
    keys = ("frame", "message", "note", "data", "signals")
    assert list(listed(store)) == [tuple(map(line.get, keys)) for line in ODD.decode()]
    assert folded(store) == folded(whole)
    kinds = [[one.all_series[number].kind for number in one.frames["series"]] for one in (store, whole)]
    assert kinds[0] == kinds[1] and store.frames["series"].min() == 0


def test_a_charge_folds_to_the_steps_of_table_d1():
    steps = "CHM BHM CRM BRM CRM BCP CML BRO BRO CRO CRO BCL BCS CCS BSM BST CST CSD BSD"
    assert sorted(folded(store_of(Charge()))) == sorted(steps.split())
    assert folded(store_of(Charge().with_gap("CCS", 1.5))).count("CCS") == 2


def test_transfers_in_both_directions_keep_their_own_frames():
    store = store_of(
        Log.parse("""
            1CEC56F4 10 09 00 02 FF 00 11 00
            1CECF456 10 09 00 02 FF 00 20 00
            1CECF456 11 02 01 FF FF 00 11 00
            1CEC56F4 11 02 01 FF FF 00 20 00
            1CEB56F4 01 A0 0F B8 0B 8B 11 32
            1CEBF456 01 C2 0D 38 01 C2 0D 38
            1CEB56F4 02 0A 00 FF FF FF FF FF
            1CEBF456 02 01 FF FF FF FF FF FF
            1CECF456 13 09 00 02 FF 00 11 00
            1CEC56F4 13 09 00 02 FF 00 20 00
        """)
    )
    behind = {series.kind.code: store.transport_rows(series, 0) for series in store.all_series}
    assert behind == {"BCS": [0, 2, 4, 6, 8], "DM1": [1, 3, 5, 7, 9]}


def test_a_real_charge_has_its_counts_periods_and_limits():
    model = model_of(read_at_once(open_log(shared("captures/v11_complete.log"))[0]))
    store = model.shown.store
    all_series = {series.kind.code: series for series in store.all_series}
    assert [len(all_series[code]) for code in ("BCL", "BCS", "CCS")] == [548, 110, 396]
    assert round(all_series["CCS"].period_us(), -3) == 69_000
    assert latest(store, SignalRef("BCP", "max_current")).value == 250.2
    assert sum(entry.frames for entry in model.entries) == 1857


def test_a_current_in_a_makers_own_coding_is_not_drawn():
    store = store_of(Charge().send(3, "CCS", "A0 0F 3D F8 00 00 FD"))
    assert latest(store, SignalRef("CCS", "current")).value is None
    assert np.isnan(curve(store, SignalRef("CCS", "current")).values).all()
    assert latest(store, SignalRef("BCL", "current_demand")).value == 100


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("bcl, CCS", {"BCL", "CCS"}),
        ("0x181356F4", {"BSM"}),
        ("charger -ccs -transfer", {"CHM", "CRM", "CML", "CRO", "CST", "CSD"}),
        ("error", {None}),
        ("123", {None}),
        ("bcd", set()),
    ],
)
def test_filter(text, codes):
    store = store_of(ODD)
    assert {store.all_series[number].kind.code for number in RowFilter(store, text).kept} == codes


def test_an_outline_keeps_a_spike_and_a_break():
    x = np.delete(np.arange(10_000) / 10, np.s_[6000:7000])
    lines = outline(x, np.where(x == 123.4, 99.0, 1.0), 0, 1000, 50, 1)
    assert [(xs[0], xs[-1], ys.max()) for xs, ys in lines] == [(0, 599.9, 99), (700, 999.9, 1)]


def test_old_frames_are_dropped_and_read_again_when_wanted(monkeypatch):
    charge = Charge(seconds=2)
    monkeypatch.setattr(module, "KEPT_FRAMES", 2 * len(charge.rows))
    log = sum((charge.retimed(lambda time_s, n=n: time_s + 60 * n) for n in range(6)), Log())
    model = model_of(monitor_of(log).follow(batches(log, range(0, len(log.rows), 150))))
    assert [bool(entry.store) for entry in model.entries] == [False] * 3 + [True] * 3
    again = read_again(model.entries[1], lambda: True)
    assert [line[1:] for line in listed(again)] == [line[1:] for line in listed(store_of(charge))]


def test_traffic_outside_charges_is_kept_in_pages_with_a_bounded_number_of_ids(monkeypatch):
    monkeypatch.setattr(module, "KEPT_FRAMES", 1000)
    monkeypatch.setattr(module, "PAGE_FRAMES", 1000)
    log = Log((n / 1000, 0x18FF0000 + n, b"", 1, 0) for n in range(3500))
    model = model_of(monitor_of(log).follow(batches(log, range(0, 3500, 700))))
    assert [(entry.frames, bool(entry.store)) for entry in model.entries] == [
        (999, False),
        (1000, False),
        (1000, True),
        (501, True),
    ]
    assert len(model.entries[2].store.all_series) == 401
    assert len(read_again(model.entries[1], lambda: True).messages) == 1000
