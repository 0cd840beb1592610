import numpy as np
import pytest
from scipy import stats

from fecg_jax.scoring.bootstrap import mean_interval


def test_agrees_with_scipy():
    values = 100 - np.random.default_rng(1).exponential(5, 40)
    np.random.seed(0)
    low, high = stats.bootstrap([values], np.mean, method="percentile").confidence_interval
    assert mean_interval([*values, np.nan]) == pytest.approx((values.mean(), low, high), abs=0.2)


def test_one_record_has_no_interval():
    np.testing.assert_equal(mean_interval([90]), (90, np.nan, np.nan))
    assert np.isnan(mean_interval([])).all()


def test_a_mothers_repeated_records_do_not_narrow_the_interval():
    values = 100 - np.random.default_rng(1).exponential(5, 12)
    mothers = np.repeat(list("abcdefghijkl"), 5).tolist()
    assert mean_interval(np.repeat(values, 5), mothers) == pytest.approx(mean_interval(values))
    np.testing.assert_equal(mean_interval([90, 80], ["a", "a"]), (85, np.nan, np.nan))
