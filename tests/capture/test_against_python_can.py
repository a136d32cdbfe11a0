"""On clean files, our readers agree with python-can's."""

import can
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.capture.reading import Read, assert_like_python_can, write_with_python_can
from tests.conftest import SAMPLES, shared

DATA_FRAME = st.builds(dict, arbitration_id=st.integers(0, 0x1FFFFFFF), data=st.binary(max_size=8))
OTHER_FRAME = st.one_of(
    st.builds(
        dict, arbitration_id=st.integers(0, 0x7FF), is_extended_id=st.just(False), data=st.binary(max_size=8)
    ),
    st.builds(dict, arbitration_id=st.integers(0, 0x1FFFFFFF), is_remote_frame=st.just(True)),
    st.builds(dict, is_error_frame=st.just(True), data=st.just(bytes(8))),
    st.builds(dict, is_fd=st.just(True), data=st.sampled_from([bytes(range(12)), b"LOBJ" * 16])),
    st.builds(dict, data=st.just(b"LOBJ \x00\x01\x00")),
)


@pytest.mark.parametrize("suffix", [".asc", ".blf", ".log"])
@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.one_of(DATA_FRAME, OTHER_FRAME), st.integers(0, 2), st.sampled_from([1, 20])),
        min_size=1,
        max_size=20,
    )
)
def test_random_frames(tmp_path, suffix, drawn):
    fields = [dict(frame, channel=channel) for frame, channel, copies in drawn for _ in range(copies)]
    messages = [can.Message(timestamp=1.7e9 + n * 0.012345, **frame) for n, frame in enumerate(fields)]
    path = write_with_python_can(tmp_path / f"log{suffix}", messages)
    assert_like_python_can(path)
    channels = zip(Read(path).channels, messages, strict=True)
    assert all(
        int(name[-1]) == message.channel + (suffix != ".log")
        for name, message in channels
        if not message.is_error_frame
    )


@pytest.mark.parametrize(
    "path", sorted([*SAMPLES.glob("*.asc"), *SAMPLES.glob("*.blf")]), ids=lambda path: path.name
)
def test_samples(path):
    assert_like_python_can(path)


def test_public_files_give_no_fewer_frames():
    compared = 0
    for path in [*shared("formats").rglob("*.asc"), *shared("formats").rglob("*.blf")]:
        try:
            count = sum(1 for _ in can.LogReader(path))
        except Exception:
            continue
        if count:
            assert len(Read(path).ids) >= count, path
            compared += 1
    assert compared >= 10


@pytest.mark.parametrize("version", ["", "_V1_0_BUS1", "_V1_1", "_V1_3", "_V2_0_BUS1", "_V2_1"])
def test_public_trc_files(version):
    path = shared(f"formats/python-can/test_CanMessage{version}.trc")
    assert_like_python_can(path)
    assert Read(path).flaws == {}
    if version:
        # Their header says 18.12.2021 14:28:07.062, and the first frame comes 17.535 s later.
        assert Read(path).time_us[0] == pytest.approx(1_639_837_704_597_000, abs=1000)


def test_python_cans_own_csv(tmp_path):
    assert_like_python_can(write_with_python_can(tmp_path / "log.csv", can.LogReader(SAMPLES / "no_cts.asc")))
