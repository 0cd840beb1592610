import numpy as np
import pytest
import wfdb

import fecg_jax
from fecg_jax import FecgError
from fecg_jax.io import annotations
from fecg_jax.io.reading import open_reader

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
VALUES = np.arange(-6, 6, dtype="<i2")


def record(folder, header, raw=None, name="x"):
    (folder / f"{name}.hea").write_bytes(header.encode())
    (folder / f"{name}.dat").write_bytes(VALUES.tobytes() if raw is None else raw)
    return folder / name


@pytest.mark.parametrize("form", ["16", "24", "32", "61", "80", "160", "212", "310", "311", "8"])
def test_every_format_agrees_with_wfdb_whole_and_in_blocks(tmp_path, form):
    raw = np.random.default_rng(0).integers(0, 256, 3600, np.uint8)
    if form == "311":
        raw[3::4] &= 63
    lines = [f"x.dat {form} {gain}(7)/mV 12 0 0 0 0 Abd {i}" for i, gain in enumerate((200, 12.5, 3))]
    path = record(tmp_path, "\n".join(["x 3 360 299", *lines, ""]), raw.tobytes())
    reader = open_reader(path)
    assert (reader.fs, reader.leads) == (360, ("Abd 0", "Abd 1", "Abd 2"))
    blocks = np.concatenate([reader.read(start, start + 37).signals for start in range(0, 299, 37)])
    np.testing.assert_allclose(blocks, 1000 * wfdb.rdrecord(path).p_signal, rtol=1e-6)


@pytest.mark.parametrize("form", ["508", "516", "524"])
def test_flac_with_a_missing_sample(tmp_path, form):
    signals = np.random.default_rng(0).normal(size=(500, 2))
    signals[7, 1] = np.nan
    wfdb.wrsamp("x", 500, ["uV"] * 2, ["a", "b"], signals, fmt=[form] * 2, write_dir=tmp_path)
    expected = wfdb.rdrecord(tmp_path / "x").p_signal
    np.testing.assert_allclose(open_reader(tmp_path / "x").read(5, 400).signals, expected[5:400], atol=1e-6)


def test_frames_skew_offset_and_two_files_agree_with_wfdb(tmp_path):
    header = "x 3 200 30\nx.dat 16x2+4 1/uV\nx.dat 16x2:3+4 1/uV\nother.bin 16x2 1/uV\n"
    path = record(tmp_path, header, np.arange(122, dtype="<i2").tobytes())
    (tmp_path / "other.bin").write_bytes(np.arange(60, dtype="<i2").tobytes())
    recording = fecg_jax.read(tmp_path / "other.bin")
    assert recording.fs == 400
    expected = np.transpose(wfdb.rdrecord(path, smooth_frames=False).e_p_signal)
    expected[-6:, 1] = np.nan  # three frames lie past the file's end, and wfdb blanks only three samples
    np.testing.assert_array_equal(recording.signals, expected)


@pytest.mark.parametrize("name", ["x", "x.hea", "x.dat", "x.fqrs"])
def test_any_of_its_names(tmp_path, name):
    record(tmp_path, "x 1 500 12\r\nx.dat 16 1/uV 16 0 0 0 0 AECG1\r\n")
    (tmp_path / "x.fqrs").write_bytes(annotations.encode(np.array([3]), 500))
    np.testing.assert_array_equal(fecg_jax.read(tmp_path / name).signals.T, [VALUES])


def test_a_table_of_the_same_name_is_not_taken_for_the_record(tmp_path):
    record(tmp_path, "x 1 500 12\nx.dat 16\n")
    (tmp_path / "x.csv").write_text("abd\n5\n3\n")
    assert fecg_jax.read(tmp_path / "x.csv", 250).signals.tolist() == [[5], [3]]


def test_short_signal_file_gives_expected_and_actual_size(tmp_path):
    with pytest.raises(FecgError, match="expected 150 bytes, found 148"):
        fecg_jax.read(record(tmp_path, "x 1 360 100\nx.dat 212\n", bytes(148)))


def test_packed_file_may_end_within_a_group(tmp_path):
    path = record(tmp_path, "x 1 360 3\nx.dat 212 1/uV\n", bytes([0x01, 0xF0, 0xFE, 0x23, 0x01]))
    assert fecg_jax.read(path).signals[:, 0].tolist() == [1, -2, 0x123]


@pytest.mark.parametrize(
    "header",
    [
        "x 1 500 12 10:00:00 2006\nx.dat 16 1/uV\n",
        "\ufeff# Jane\n\nrenamed 1 5e2/1000(3)\nx.dat\t16\t1/µV 16 0\n",
        "x 1 500 0\rx.dat 16 1000 16\r",
    ],
)
def test_odd_headers(tmp_path, header):
    recording = fecg_jax.read(record(tmp_path, header))
    assert recording.fs == 500
    np.testing.assert_allclose(recording.signals.T, [VALUES])


def test_header_in_utf_16(tmp_path):
    path = record(tmp_path, "")
    (tmp_path / "x.hea").write_text("x 1 500 12\nx.dat 16 1/µV\n", "utf-16")
    np.testing.assert_array_equal(fecg_jax.read(path).signals.T, [VALUES])


def test_segments_keep_their_gaps_and_their_own_gains(tmp_path):
    record(tmp_path, "one 2 500 6\none.dat 16 1/uV 16 0 0 0 0 A\none.dat 16 1/uV 16 0 0 0 0 B\n", name="one")
    record(tmp_path, "two 1 500 2\ntwo.dat 16 500/mV 16 0 0 0 0 B\n", name="two")
    (tmp_path / "x.hea").write_text("x/4 2 500 10\nx_layout 0\none 6\n~ 2\ntwo 2\n")
    a, b = fecg_jax.read(tmp_path / "x").signals.T
    np.testing.assert_array_equal(a, [*VALUES[::2], *[np.nan] * 4])
    np.testing.assert_array_equal(b, [*VALUES[1::2], np.nan, np.nan, -12, -10])


def two_segments(folder, first, second):
    for name, leads in (("one", first), ("two", second)):
        lines = [f"{name}.dat 16 1/uV 16 0 0 0 0 {lead}" for lead in leads]
        record(folder, "\n".join([f"{name} 2 500 6", *lines]), name=name)
    (folder / "x.hea").write_text("x/2 2 500 12\none 6\ntwo 6\n")
    return folder / "x"


@pytest.mark.parametrize("first", [("Abd 1", "Abd 2"), ("one, signal 0", "B")])
def test_a_fixed_layout_has_wfdbs_names_and_samples(tmp_path, first):
    path = two_segments(tmp_path, first, ("two, signal 0", "B"))
    with pytest.warns(UserWarning, match="name the leads differently"):
        ours, theirs = fecg_jax.read(path), wfdb.rdrecord(path)
    assert ours.leads == tuple(theirs.sig_name) == first
    np.testing.assert_array_equal(ours.signals, theirs.p_signal)


def test_leads_that_change_places_between_segments_are_not_mixed(tmp_path):
    recording = fecg_jax.read(two_segments(tmp_path, "AB", "BA"))
    assert recording.leads == ("A", "B")
    assert recording.signals[:, 0].tolist() == [*VALUES[::2], *VALUES[1::2]]


def test_a_damaged_flac_file_is_named(tmp_path):
    signals = np.random.default_rng(0).normal(size=(50_000, 1))
    wfdb.wrsamp("x", 500, ["uV"], ["a"], signals, fmt=["516"], write_dir=tmp_path)
    (tmp_path / "x.dat").write_bytes((tmp_path / "x.dat").read_bytes()[:30_000])
    with pytest.raises(FecgError, match=r"x\.dat does not hold the samples"):
        fecg_jax.read(tmp_path / "x")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("x 1\nx.dat 16\n", "--fs"),
        ("x 1 500 99999999999999\nx.dat 16\n", "cut short"),
        ("x 99999 500 12\n", "the limit is 512"),
        ("x 2 500 6\nx.dat 16\n", "promises 2 lines"),
        ("x 1 500 12\nx.dat 17\n", "sample format 17"),
        ("x 1 500 12\ngone.dat 16\n", "gone.dat is missing"),
        ("x 1 500 12\nx.dat 16 much\n", "malformed"),
        ("x/1 1 500\n~ 99999999999\n", "the limit is 7"),
        ("hello\n", "record line"),
    ],
)
def test_refusals_name_the_cause(tmp_path, header, cause):
    with pytest.raises(FecgError, match=cause):
        fecg_jax.read(record(tmp_path, header))
