"""What is written is read by edfio and wfdb."""

import edfio
import numpy as np
import pytest
import wfdb

from fecg_jax.io import signal_writing

SIGNALS = np.random.default_rng(0).normal(0, 1, (2345, 3)) * [10, 0.004, 0]
SIGNALS[100:120, 0] = np.nan
NAMES = ("Bauch ä", "b", "c")


@pytest.mark.parametrize("fs", [500, 256.41])
def test_edf(tmp_path, fs):
    signal_writing.write(tmp_path / "x", "edf", np.array_split(SIGNALS, 3), fs, NAMES)
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert edf.labels == ("Bauch a", "b", "c")
    for signal, lead in zip(edf.signals, np.nan_to_num(SIGNALS).T, strict=True):
        assert (signal.sampling_frequency, signal.physical_dimension) == (pytest.approx(fs, rel=1e-6), "uV")
        np.testing.assert_allclose(signal.data[: len(lead)], lead, atol=1e-4 * lead.std() + 1e-12)


def test_wfdb_keeps_gaps_and_an_artefact_does_not_cost_the_resolution(tmp_path):
    signals = SIGNALS.copy()
    signals[-1, 0] = 1e9
    signal_writing.write(tmp_path / "x", "wfdb", np.array_split(signals, 3), 256.41, NAMES)
    record = wfdb.rdrecord(str(tmp_path / "x"))
    assert (record.fs, record.units, record.sig_len) == (256.41, ["uV"] * 3, len(signals))
    np.testing.assert_allclose(record.p_signal[:-1], signals[:-1], atol=0.25)
    digital = wfdb.rdrecord(str(tmp_path / "x"), physical=False)
    np.testing.assert_array_equal(np.mod(digital.checksum, 65536), np.mod(digital.calc_checksum(), 65536))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            ["Abdominal lead left upper", "Abdominal lead left lower", "Thorax"],
            ["Abdominal lea #1", "Abdominal lea #2", "Thorax"],
        ),
        (
            ["Abdominal lead 1", "Abdominal lead 10", "Abdominal electrode 2"],
            ["Abdominal lead 1", "Abdominal lea 10", "Abdominal elec 2"],
        ),
        (["Живот (левый)", "Живот правый", "lead #1"], ["lead #1", "lead #2", "lead #1 #3"]),
    ],
)
def test_names_stay_distinct(tmp_path, names, expected):
    for kind in signal_writing.SUFFIXES:
        signal_writing.write(tmp_path / "x", kind, [SIGNALS], 500, names)
    assert list(edfio.read_edf(tmp_path / "x.edf").labels) == expected
    assert wfdb.rdheader(str(tmp_path / "x")).sig_name == (names if names[0].isascii() else expected)
