"""What the references leave open about a charge: its protocol, the ids of its messages, or their codings."""

from collections.abc import Iterator

import numpy as np

from sniffer.analysis import catalog
from sniffer.analysis.findings import Finding, duration
from sniffer.analysis.session import Session
from sniffer.arrays import groups
from sniffer.capture.frames import written_id
from sniffer.protocols.messages import SIDES

_MOST_IDS = 24


def _unknown_ids(session: Session) -> Iterator[Finding]:
    rows = np.flatnonzero(session.traffic.is_unknown_frame & (session.senders >= 0))
    for can_id, members in groups(session.frames.can_id[rows])[:_MOST_IDS]:
        own, name = rows[members], written_id(can_id, True)
        track = session.every_frame.take(own)
        period_us = float(np.median(np.diff(track.clock_us))) if len(own) > 1 and session.is_timed else 0
        lengths = " or ".join(map(str, np.unique(session.frames.length[own])))
        yield Finding(
            catalog.CAPTURE_UNKNOWN_ID,
            "capture.unknown_id.periodic" if period_us else "capture.unknown_id",
            measured=f"{lengths} bytes",
            subject=name,
            details={"id": name, "side": SIDES[session.senders[own[0]]], "period": duration(period_us)},
        ).on(track)


def check(session: Session) -> Iterator[Finding]:
    if not session.family.name:
        wording = "capture.unknown_protocol" + ".v2" * session.family.has_own_transport
        yield Finding(catalog.CAPTURE_UNKNOWN_PROTOCOL, wording)
    if session.family.lacks_ids and not session.family.has_own_transport:
        yield from _unknown_ids(session)
    errors = [event.code for events in session.roles.errors.values() for event in events]
    for code in (code for code in session.bound_but_unseen if code not in errors):
        yield Finding(catalog.CAPTURE_BOUND_UNSEEN, "capture.bound_unseen", message=code)
    for found in session.traffic.messages:
        if keys := found.decoded.layout.assumed:
            details = {"flags": [found.message.by_key[key] for key in keys]}
            yield Finding(
                catalog.CAPTURE_ASSUMED, "capture.assumed", message=found.message.code, details=details
            )
