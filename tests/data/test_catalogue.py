import shutil

import numpy as np
import pytest

from fecg_jax.data import catalogue, download
from fecg_jax.errors import FecgError


def test_every_file_but_the_headers_of_set_b_has_a_checksum():
    files = {
        file
        for entry in catalogue.DATASETS.values()
        for name in entry.records + entry.more
        for file in entry.files(name)
    }
    assert len(catalogue.DATASETS["set-a"].records) == 75
    assert set(download.checksums()) == {f for f in files if not ("set-b" in f and f.endswith(".hea"))}


def test_unknown_names_are_refused_with_the_choices():
    with pytest.raises(FecgError, match="adfecgdb, set-a"):
        catalogue.load("seta")
    with pytest.raises(FecgError, match=r"no record 'r02'.*r01, r04"):
        catalogue.load("adfecgdb", ["r02"])


def test_with_no_data_it_says_where_it_looked(monkeypatch, tmp_path):
    monkeypatch.setenv("FECG_DATA_DIR", str(tmp_path / "mine"))
    monkeypatch.setenv("FECG_CACHE_DIR", str(tmp_path))
    with pytest.raises(FecgError, match=r"FECG_DATA_DIR is .*mine, and there is no such folder") as caught:
        catalogue.load("adfecgdb")
    assert not isinstance(
        caught.value, catalogue.DataUnavailable
    )  # Which would be met with simulated records.
    (tmp_path / "mine").mkdir()
    with pytest.raises(catalogue.DataUnavailable, match=r"mine.*FECG_OFFLINE"):
        catalogue.load("adfecgdb")


def test_with_some_records_it_says_which_it_used(real, monkeypatch, tmp_path, capsys):
    (whole,) = real("set-a", ["a02"])
    files = catalogue.DATASETS["set-a"].files("a02")
    (tmp_path / files[0]).parent.mkdir(parents=True)
    for file in files:
        shutil.copyfile(download.find(files) / file, tmp_path / file)
    monkeypatch.setenv("FECG_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("FECG_CACHE_DIR", str(tmp_path))
    (record,) = catalogue.load("set-a")
    assert record.checksum == whole.checksum
    assert "using 1 of 75 records: a02\n" in capsys.readouterr().err


@pytest.mark.parametrize("source", catalogue.DATASETS["adfecgdb"].records)
def test_the_marked_copies_are_minutes_of_their_source(real, source):
    (whole,) = real("adfecgdb", [source])
    cuts = real("set-a", [cut for cut, of in catalogue.ORIGIN_OF.items() if of == source])
    for cut, start in zip(cuts, (0, 120_000, 240_000), strict=True):
        minute = whole.recording.signals[start : start + 60_000, 1]
        assert np.corrcoef(minute, cut.recording.signals[:, 0])[0, 1] > 0.99
        assert cut.group == whole.group == source


def test_labels_are_fetal_or_adult_and_their_faults_are_marked(real):
    (r10,) = real("adfecgdb", ["r10"])
    assert (r10.recording.fs, r10.recording.signals.shape) == (1000, (300_000, 5))
    for start_s in r10.fetal_s[:-1][np.diff(r10.fetal_s) > 1]:
        assert any(low - 0.1 < start_s < high for low, high in r10.unlabelled_s)
    assert [record.poor_labels for record in real("set-a", ["a01", "a54"])] == [False, True]
    (adult,) = real("mitdb", ["100"])
    assert (len(adult.maternal_s), len(adult.fetal_s)) == (2273, 0)  # The database's own count of beats.
