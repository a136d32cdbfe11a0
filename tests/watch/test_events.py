"""The events of `live --json`, and several guns."""

from dataclasses import replace

from sniffer.capture.frames import NO_FRAMES
from sniffer.capture.source import Clock, Flaw, Gap
from sniffer.tap.health import Batch, Health, ListenOnly, Symptom
from sniffer.watch.events import EventSource
from sniffer.watch.replay import Replay
from tests.charges import Charge, reporting
from tests.logs import Log
from tests.watch.following import batches, monitor_of, silence

HEALTH = Health(ListenOnly.VERIFIED, Clock.UTC, 250_000, channel="can0")


def events(log, feed, kind=None, now_s=(0,)):
    source = EventSource(waits_until_settled=True, timer=lambda: now_s[0])
    found = (event.as_json() for update in monitor_of(log).follow(feed) for event in source.of(update))
    return [event for event in found if kind in (None, event["event"])]


def test_a_verdict_comes_once_when_the_charge_is_over_and_has_the_keys_of_a_session():
    log, source = Charge(), EventSource(waits_until_settled=True)
    monitor = monitor_of(log)
    during = [event for batch in batches(log, range(0, 999, 5)) for event in source.of(monitor.feed(batch))]
    assert [event.keys["phase"] for event in during] == [
        "handshake",
        "recognition",
        "configuration",
        "charging",
        "end",
    ]
    (verdict,) = source.of(monitor.feed(silence(2)))
    assert verdict.as_json() == {"event": "verdict", **log.session(), "revised": False}
    assert not list(source.of(monitor.finish()))


def test_a_charger_that_repeats_its_error_for_ever_does_not_hold_the_verdict_back():
    log = reporting(Charge(seconds=4).silenced("BCL", 3), 4.1, "CEM", "FC F0 C4 FC")
    log.repeat("CEM", "FC F0 C4 FC", log.ordered()[-1][0] + 0.25, 20, 0.25)
    source, monitor = EventSource(waits_until_settled=True), monitor_of(log)
    told = [event for batch in batches(log, range(0, 999, 4)) for event in source.of(monitor.feed(batch))]
    assert [(e.keys["outcome"], e.keys["blame"]) for e in told if e.kind == "verdict"] == [("failed", "bms")]


def test_a_charge_that_goes_on_after_a_silence_has_its_findings_withdrawn_and_its_verdict_revised():
    charge = Charge(seconds=60)
    log = charge.until(4) + charge.since(50)
    before, after = batches(log, [len(charge.until(4).rows)])
    told = events(log, [before, silence(1.5), silence(31), after])
    assert [(e["outcome"], e["revised"]) for e in told if e["event"] == "verdict"] == [
        ("incomplete", False),
        ("completed", True),
    ]
    assert [e["withdrawn"] for e in told if e.get("rule") == "timeout.ccs"] == [False, True]


def test_health_comes_at_the_start_on_a_change_every_minute_and_at_the_end():
    now_s = [0]

    def feed():
        for now_s[0], change in (
            (0, {}),
            (30, {"frames": 9}),
            (31, {"lost_because": "unplugged"}),
            (32, {}),
            (91, {}),
            (93, {}),
        ):
            yield Batch(NO_FRAMES, 0, health=replace(HEALTH, **change))

    told = events(Log(), feed(), "health", now_s)
    assert [event["state"] for event in told] == ["ok", "trouble", "ok", "ok", "stopped"]
    assert told[1]["alerts"] == [
        {"topic": "adapter", "text": "The adapter is lost (unplugged). Reconnecting."}
    ]


def test_each_gun_has_its_own_health_and_an_idle_one_is_in_no_trouble():
    guns = [
        replace(HEALTH, lost_because="unplugged"),
        replace(HEALTH, channel="can1", symptom=Symptom.NO_FRAMES),
    ]
    told = events(Log(), [Batch(NO_FRAMES, 0, health=Health.of_all(guns))], "health")
    assert [(e["channel"], e["state"], len(e["alerts"])) for e in told[:2]] == [
        ("can0", "trouble", 1),
        ("can1", "ok", 1),
    ]


def two_guns(offset_s):
    """In the order of arrival, with the second gun's clock ahead."""
    log = Charge() + Charge().on_channel(1).retimed(lambda time_s: time_s + 0.0003)
    return Log((row[0] + offset_s * row[4], *row[1:]) for row in log.ordered())


def test_three_seconds_between_two_clocks_give_no_timeout():
    log = two_guns(3)
    frames = log.frames(in_order=False)
    feed = [Batch(frames.take(slice(start, start + 25)), 0) for start in range(0, len(frames), 25)]
    told = events(log, feed)
    assert [event["outcome"] for event in told if event["event"] == "verdict"] == ["completed"] * 2
    assert not [event for event in told if event["event"] == "finding"]


def test_a_replay_of_two_clocks_keeps_its_pace_and_shows_no_silence(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("sniffer.watch.replay._TICK_S", 0)
    monkeypatch.setattr(
        "sniffer.watch.replay.time", type("Clock", (), {"perf_counter": lambda: next(ticks) / 4})
    )
    updates = list(Replay().play(two_guns(3).capture(in_order=False)))
    assert len(updates) < 60 and not any(status.overdue for update in updates for status in update.statuses)


def test_silence_and_a_lost_adapter_count_on_their_own_channel_only():
    log = two_guns(0).until(4)
    monitor, (batch,) = monitor_of(log), batches(log, ())
    first, second = batch.frames.channel_names[:2]
    monitor.feed(batch)
    statuses = monitor.feed(Batch(NO_FRAMES, 0, quiet_of={first: 0, second: 2_000_000})).statuses
    assert [bool(status.overdue) for status in statuses] == [False, True]
    statuses = monitor.feed(Batch(NO_FRAMES, 0, [Gap(Flaw.DISCONNECTED, len(log.rows), first)])).statuses
    assert [status.is_unheard for status in statuses] == [True, False]
