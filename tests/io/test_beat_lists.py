import numpy as np
import pytest
import wfdb

from fecg_jax import FecgError
from fecg_jax.io import annotations
from fecg_jax.io.beat_lists import read_beats


@pytest.mark.parametrize("samples", [[], [0], [100, 500], [5, 1028, 2052, 70_000, 2**31 + 99, 2**33]])
def test_written_annotations_are_read_by_wfdb_and_by_us(tmp_path, samples):
    (tmp_path / "x.fqrs").write_bytes(annotations.encode(np.array(samples, np.int64), 512.5))
    theirs = wfdb.rdann(str(tmp_path / "x"), "fqrs")
    assert (theirs.sample.tolist(), theirs.fs, theirs.symbol) == (samples, 512.5, ["N"] * len(samples))
    assert read_beats(tmp_path / "x.fqrs").tolist() == [sample / 512.5 for sample in samples]


def test_only_beats_are_taken_from_wfdbs_annotations(tmp_path):
    samples, notes = np.array([18, 100, 500, 3000, 90_000]), ["(N", "", "", "odd", ""]
    wfdb.wrann("x", "atr", samples, list("+NV~A"), aux_note=notes, chan=np.arange(5), write_dir=tmp_path)
    with pytest.raises(FecgError, match="--fs"):
        read_beats(tmp_path / "x.atr")
    assert read_beats(tmp_path / "x.atr", 100).tolist() == [1, 5, 900]
    (tmp_path / "x.hea").write_text("x 0 1000\n")
    assert read_beats(tmp_path / "x.atr", 100).tolist() == [0.1, 0.5, 90]


def test_cut_annotations_are_refused(tmp_path):
    (tmp_path / "x.qrs").write_bytes(annotations.encode(np.array([100, 500]), 1000)[:-2])
    with pytest.raises(FecgError, match="cut short"):
        read_beats(tmp_path / "x.qrs")


def listed(folder, text, fs):
    (folder / "x.txt").write_text(text)
    return read_beats(folder / "x.txt", fs)


@pytest.mark.parametrize(
    ("text", "fs"),
    [
        ("0.5\n1\n1.25\n", None),
        ("0.5\n1\n1.25\n", 200),
        ("1.25\n0.5\n1\n", None),
        ("0,5\n1\n1,25\n", None),
        ("100\n200\n250\n", 200),
        ("1.0e+02\n2.0e+02\n2.5e+02\n", 200),
        ("100, 200, 250\n", 200),
        ("0.5 1 1.25", None),
        ("100 N\n200 N\n250 N\n", 200),
        (",peaks\n0,100\n1,200\n2,250\n", 200),
        ("sample\n100\n200\n250\n", 200),
        ("# fs = 200\n100\n200\n250\n", None),
        ("Time (ms)\n500\n1000\n1250\n", 200),
        ("ms\n500\n1000\n1250\n", None),
        ("rr_ms;time_s\n;0,5\n500;1\n250;1,25\n", None),
        (
            "time_s,sample,rr_ms,confidence,quality\n0.5,100,,,fetal\n1.0,200,500,,noise\n1.25,250,250,,fetal\n",
            None,
        ),
        ("0:00.500  100  N  0 0 0\n0:01.000  200  N  0 0 0\n0:01.250  250  N  0 0 0\n", None),
    ],
)
def test_text_lists(tmp_path, text, fs):
    assert listed(tmp_path, text, fs).tolist() == [0.5, 1, 1.25]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("", []), ("time_s,sample\n", []), ("sample\n", []), ("100\n", [0.5]), ("0.5", [0.5])],
)
def test_lists_of_one_beat_or_none(tmp_path, text, expected):
    assert listed(tmp_path, text, 200).tolist() == expected


@pytest.mark.parametrize(
    ("text", "fs", "cause"),
    [
        ("100\n200\n250\n", None, "samples or seconds"),
        ("1\n2\n4\n5\n", 200, "samples or seconds"),
        ("100.5\n200\n250\n", 200, "samples or seconds"),
        ("time\n500\n1000\n1250\n", 200, "samples or seconds"),
        ("sample\n100\n200\n", None, "--fs"),
        ("100 0.5\n200 1\n", 200, "which column"),
        ("time_s,confidence\nat 0.5,0.7\nat 1,0.8\nat 1.25,0.9\n", None, "'time' holds text"),
        ("at 0.5,0.9\nat 1,0.7\nat 1.25,0.8\n", None, "which column"),
        ("beat,height\n1,0.9\n2,0.7\n3,0.8\n", None, "which column"),
        ("Dear reader,\nthe run failed.\n", 200, "no numbers"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, fs, cause):
    with pytest.raises(FecgError, match=cause):
        listed(tmp_path, text, fs)


@pytest.mark.parametrize(
    "text", ["time,p\n0.5 s,0.7\n1 s,0.8\n1.25 s,0.9\n", "500ms,0.9\n1s,0.7\n1.25s,0.8\n"]
)
def test_times_may_carry_their_unit(tmp_path, text):
    assert list(listed(tmp_path, text, None)) == [0.5, 1, 1.25]
