"""Other libraries' recordings, with their names, rate, units and gaps."""

import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import wfdb

import fecg_jax
from fecg_jax import FecgError
from fecg_jax.scoring import matching
from fecg_jax.simulation import simulator

RECORD = simulator.simulate(3, 20.0, 250.0)
SIGNALS, LEADS = RECORD.recording.signals.astype(float), RECORD.recording.leads
TIME_S = np.arange(len(SIGNALS)) / 250
GAP = (TIME_S >= 8) & (TIME_S < 12)
MASKED = np.ma.masked_array(SIGNALS, np.repeat(GAP[:, None], 5, axis=1))
FRAME = pd.DataFrame(SIGNALS, columns=LEADS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def raw():
    info = mne.create_info([*LEADS, "STI"], 250, ["ecg"] * 5 + ["stim"])
    made = mne.io.RawArray(np.c_[SIGNALS / 1e6, GAP].T, info, first_samp=777, verbose="error")
    return made.set_annotations(mne.Annotations([8], [4], ["BAD_ACQ_SKIP"]))


def record():
    signals = np.where(GAP[:, None], np.nan, SIGNALS / 1e3)
    return wfdb.Record(p_signal=signals, fs=250, sig_name=list(LEADS), units=["mV"] * 5, n_sig=5)


SOURCES = {
    "time column": lambda: FRAME.assign(time_s=TIME_S)[~GAP],
    "float index": lambda: FRAME.set_index(TIME_S)[~GAP],
    "timedelta index": lambda: FRAME.set_index(pd.to_timedelta(TIME_S, "s"))[~GAP],
    "datetime index": lambda: FRAME.set_index(
        pd.date_range("2024-03-01", periods=5000, freq="4ms", tz="UTC")
    )[~GAP],
    "units in names": lambda: (FRAME / 1e3).add_suffix(" (mV)").assign(time_ms=1000 * TIME_S, note="x")[~GAP],
    "mne": raw,
    "wfdb": record,
    "masked wfdb": lambda: wfdb.Record(p_signal=MASKED, fs=250, sig_name=list(LEADS), units=["uV"] * 5),
    "masked frame": lambda: pd.DataFrame(MASKED, TIME_S, LEADS),
}


@pytest.mark.parametrize("name", SOURCES)
def test_names_rate_units_and_gaps(name):
    recording = fecg_jax.read(SOURCES[name]())
    assert (recording.leads, recording.fs) == (LEADS, 250)
    np.testing.assert_allclose(recording.signals, np.where(GAP[:, None], np.nan, SIGNALS), atol=1e-3)


@pytest.mark.skipif(not hasattr(wfdb, "read_record"), reason="needs a later wfdb")
@pytest.mark.parametrize("kind", ["physical", "digital"])
@pytest.mark.parametrize("layout", ["uniform", "expanded"])
def test_the_result_of_wfdbs_read_record(tmp_path, layout, kind):
    (tmp_path / "x.hea").write_text("x 1 500 3\nx.dat 16 200/mV 16 0 0 0 0 Abdomen_1\n")
    np.array([2, -32768, 4], "<i2").tofile(tmp_path / "x.dat")
    recording = fecg_jax.read(wfdb.read_record(tmp_path / "x", layout=layout, kind=kind))
    assert (recording.leads, recording.fs) == (("Abdomen_1",), 500)
    np.testing.assert_allclose(recording.signals[:, 0], [10, np.nan, 20])


def test_dropped_rows_of_a_numbered_frame_are_a_gap():
    assert np.isnan(fecg_jax.read(FRAME[~GAP], 250).signals[:, 0]).tolist() == GAP.tolist()


@pytest.mark.parametrize("name", ["time column", "mne", "wfdb"])
def test_detect_leaves_out_the_scalp_lead_and_keeps_the_gap(name):
    beats = fecg_jax.detect(SOURCES[name]())
    assert beats.leads == LEADS[1:]
    assert matching.count(RECORD.fetal_s[np.abs(RECORD.fetal_s - 10) > 2], beats.times, 0.05).f1 > 94


def test_a_frame_of_numbers_is_still_taken_as_its_array_was():
    beats = fecg_jax.detect(pd.DataFrame(SIGNALS[:, 1:]), 250, leads=["1", "2", "4"])
    np.testing.assert_array_equal(beats.times, fecg_jax.detect(SIGNALS[:, [1, 2, 4]], 250).times)


@pytest.mark.parametrize(
    ("source", "fs", "cause"),
    [
        (FRAME, None, "sampling rate is unknown"),
        (FRAME.T, 250, "transpose"),
        (record(), 500, "250 Hz, not 500"),
        (wfdb.Record(fs=250), None, "no samples"),
        (SIGNALS, 250, "fecg_jax.Recording"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause(source, fs, cause):
    with pytest.raises(FecgError, match=cause):
        fecg_jax.read(source, fs)


@pytest.mark.slow
def test_a_table_is_read_without_those_libraries(tmp_path):
    FRAME.to_csv(tmp_path / "x.csv", index=False)
    program = "import sys, fecg_jax; fecg_jax.read(sys.argv[1], 250); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program, tmp_path / "x.csv"], text=True).split()
    assert "fecg_jax.io.table" in loaded
    assert not {"pandas", "mne", "wfdb", "openpyxl", "pyarrow", "h5py"} & set(loaded)


@pytest.mark.slow
def test_the_manuals_way_back(monkeypatch):
    page = (Path(__file__).parents[2] / "docs/recordings/libraries.md").read_text()
    monkeypatch.setattr(mne.io, "read_raw", lambda path: raw())
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    true_s = RECORD.fetal_s[np.abs(RECORD.fetal_s - 10) > 2]
    assert matching.count(true_s, names["frame"]["time_s"].to_numpy(), 0.05).f1 > 94
    events, _ = mne.events_from_annotations(names["raw"], {"fetal beat": 1}, verbose="error")
    assert (events[:, 0] - names["raw"].first_samp).tolist() == names["beats"].samples.tolist()
    assert "no fetal signal" in names["raw"].annotations.description
    rr_ms = 1000 * np.diff(true_s)
    assert names["variability"]["HRV_MeanNN"][0] == pytest.approx(rr_ms[rr_ms < 1000].mean(), abs=2)
    assert names["variability"]["HRV_MaxNN"][0] < 600


def test_a_frame_of_strings_is_parsed():
    frame = pd.DataFrame({"time": ["0:00.000", "0:00.002", "0:00.004"], "Abd": ["1,5", None, "-2,25"]})
    recording = fecg_jax.read(frame)
    assert (recording.fs, recording.leads) == (500, ("Abd",))
    np.testing.assert_array_equal(recording.signals[:, 0], [1.5, np.nan, -2.25])
