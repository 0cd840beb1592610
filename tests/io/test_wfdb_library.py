"""How `wfdb` is called, and its bugs that we work around. Drop a workaround when no version needs it."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import edfio
import fsspec
import numpy as np
import pytest
import wfdb

import fecg_jax
from fecg_jax import FecgError
from fecg_jax.io import annotations
from fecg_jax.io.beat_lists import read_beats
from fecg_jax.io.reading import open_reader
from fecg_jax.simulation import simulator

BEATS = annotations.encode(np.array([100, 500]), 1000)
WFDB_4 = wfdb.__version__.startswith("4.")


def record(folder, header, samples=(1, 2, 3, 4), dtype="<i2", name="x"):
    (folder / f"{name}.hea").write_text(header, "utf-8")
    np.array(samples, dtype).tofile(folder / f"{name}.dat")
    return str(folder / name)


@pytest.mark.parametrize(
    "folder", ["s3://bucket", "gs://bucket", "a::b", "simplecache::memory://a", "[ab]*?", "file:", "Łódź 1"]
)
def test_a_path_is_a_local_path_whatever_it_looks_like(tmp_path, monkeypatch, folder):
    def local_only(name, *args, **kwargs):
        assert Path(name).parent.parent == Path(tempfile.gettempdir())
        return opened.append(Path(name).name) or fsspec_open(name, *args, **kwargs)

    opened, fsspec_open = [], fsspec.open
    monkeypatch.setattr(fsspec, "open", local_only)
    monkeypatch.chdir(tmp_path)
    Path(folder).mkdir(parents=True)
    record(Path(folder), "r 1 500 4\nr::[1].dat 16 1/uV\n", name="r::[1]")
    Path(folder, "r::[1].qrs").write_bytes(BEATS)
    assert fecg_jax.read(f"{folder}/r::[1]").signals[:, 0].tolist() == [1, 2, 3, 4]
    assert read_beats(f"{folder}/r::[1].qrs").tolist() == [0.1, 0.5]
    assert set(opened) == {"x.hea", "x.dat"}


def test_a_temporary_folder_that_fsspec_would_split_is_refused(tmp_path, monkeypatch):
    (tmp_path / "a::b").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a::b"))
    with pytest.raises(FecgError, match="set TMPDIR"):
        fecg_jax.read(record(tmp_path, "x 1 500 4\nx.dat 16\n"))


@pytest.mark.parametrize("forbidden", [["symlink"], ["symlink", "link"]])
def test_a_record_is_read_where_links_are_forbidden(tmp_path, monkeypatch, forbidden):
    def refuse(*_):
        raise PermissionError

    for name in forbidden:
        monkeypatch.setattr(os, name, refuse)
    path = record(tmp_path, "x 1 500 4\nx.dat 16 1/uV\n")
    assert fecg_jax.read(path).signals[:, 0].tolist() == [1, 2, 3, 4]


@pytest.mark.filterwarnings("error::DeprecationWarning:fecg_jax")
@pytest.mark.skipif(wfdb.__version__.startswith("5."), reason="it deprecates the reader that we call")
def test_no_deprecated_function_is_called(tmp_path):
    path = record(tmp_path, "x 1 500 4\nx.dat 16 1/uV\n")
    assert fecg_jax.read(path).signals[:, 0].tolist() == [1, 2, 3, 4]


def test_a_block_of_a_long_record_takes_little_memory(tmp_path):
    path = record(tmp_path, "x 2 1000\nx.dat 16 1/uV\nx.dat 16 1/uV\n")
    os.truncate(f"{path}.dat", 4 * 3_600_000)
    tracemalloc.start()
    block = open_reader(path).read(3_000_000, 3_001_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert block.signals.shape == (1000, 2)
    assert peak < 2_000_000


@pytest.mark.slow
def test_analysing_an_edf_file_does_not_import_it(tmp_path):
    lead = simulator.simulate(0, 10.0).recording.signals[:, 0].astype(float)
    edfio.Edf([edfio.EdfSignal(lead, len(lead) / 10)]).write(tmp_path / "x.edf")
    arguments = [str(tmp_path / "x.edf"), f"--out={tmp_path}", "--detector=pan_tompkins"]
    program = (
        "import atexit, sys; from fecg_jax import analyze;"
        f"atexit.register(lambda: print('wfdb' in sys.modules)); analyze.main({arguments})"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert (tmp_path / "x.fqrs").is_file()
    assert run.stdout.split()[-1] == "False"


def test_wfdb_misreads_headers(tmp_path):
    path = record(tmp_path, "x 1 5e2 4\nx.dat 16 1/µV\n")
    ours, theirs = fecg_jax.read(path), wfdb.rdheader(path)
    assert (ours.fs, ours.signals[0, 0]) == (500, 1)
    if WFDB_4:
        assert (theirs.fs, theirs.units) == (5, ["V"])
    assert wfdb.rdheader(record(tmp_path, "x 1\nx.dat 16\n")).fs == 250


def test_skewed_samples_are_not_made_up_as_in_wfdb_4(tmp_path):
    path = record(tmp_path, "x 1 500 2\nx.dat 16x2:1 1/uV\n")
    np.testing.assert_array_equal(fecg_jax.read(path).signals[:, 0], [3, 4, np.nan, np.nan])
    if WFDB_4:
        theirs = wfdb.rdrecord(path, smooth_frames=False)
        np.testing.assert_array_equal(theirs.e_p_signal[0], [3, 4, 0, np.nan])


def test_the_sum_of_format_8_does_not_restart_at_each_block_as_in_wfdb_4(tmp_path):
    path = record(tmp_path, "x 1 500 4\nx.dat 8 1/uV 8 0 100\n", dtype="i1")
    assert open_reader(path).read(2, 4).signals[:, 0].tolist() == [106, 110]
    if WFDB_4:
        assert wfdb.rdrecord(path, 2, 4).p_signal[:, 0].tolist() == [103, 107]


def test_wfdb_joins_segments_wrongly(tmp_path):
    for name, unit in (("one", "uV"), ("two", "mV")):
        record(tmp_path, f"{name} 1 500 1\n{name}.dat 16 1/{unit}\n", name=name)
    path = record(tmp_path, "x/2 1 500 2\none 1\ntwo 1\n")
    assert fecg_jax.read(path).signals[:, 0].tolist() == [1, 1000]
    assert wfdb.rdrecord(path).p_signal[:, 0].tolist() == [1, 1]
    path = record(tmp_path, "x/3 1 500 3\none 1\n~ 1\none 1\n")
    np.testing.assert_array_equal(fecg_jax.read(path).signals[:, 0], [1, np.nan, 1])
    with pytest.raises(AttributeError):
        wfdb.rdrecord(path)


def test_wfdb_drops_a_beat_of_cut_annotations_silently(tmp_path):
    (tmp_path / "x.qrs").write_bytes(BEATS[:-2])
    assert wfdb.rdann(str(tmp_path / "x"), "qrs").sample.tolist() == [100]
    with pytest.raises(FecgError, match="cut short"):
        read_beats(tmp_path / "x.qrs")


def test_an_unknown_note_is_passed_over_where_wfdb_4_hangs(tmp_path):
    def count_lines(frame, event, _):
        if next(lines, None) is None:
            raise TimeoutError
        return count_lines

    (tmp_path / "x.qrs").write_bytes(BEATS.replace(b"time resolution", b"made by version"))
    assert read_beats(tmp_path / "x.qrs", 1000).tolist() == [0.1, 0.5]
    if not WFDB_4:
        return
    lines, tracer = iter(range(500_000)), sys.gettrace()
    sys.settrace(count_lines)
    try:
        with pytest.raises(TimeoutError) as stopped:
            wfdb.rdann(str(tmp_path / "x"), "qrs")
    finally:
        sys.settrace(tracer)
    assert "interpret_defintion_annotations" in [entry.name for entry in stopped.traceback]


@pytest.mark.skipif(not WFDB_4, reason="later versions can")
def test_wfdb_cannot_write_no_beats(tmp_path):
    with pytest.raises((ValueError, IndexError)):
        wfdb.wrann("x", "fqrs", np.empty(0, int), [], fs=500, write_dir=tmp_path)
