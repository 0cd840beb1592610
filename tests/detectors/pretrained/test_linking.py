import dataclasses

import numpy as np
import pytest

from fecg_jax.detectors.pretrained import labelling, linking, lost
from fecg_jax.detectors.pretrained.tracking import Detections

HEART_S, PUMP_S = np.arange(0.1, 180, 0.43), np.arange(0.2, 180, 0.5)


def label(times_s, log_odds, **more):
    return labelling.Label(Detections(times_s, np.full(len(times_s), 0.9)), log_odds, labelling.OTHER, **more)


def block(start_s, *sources):
    labels = [label(s[(s >= start_s) & (s < start_s + 65)] - start_s, log_odds) for s, log_odds in sources]
    return linking.LabelledBlock(labels, start_s, start_s + 65)


def test_a_source_is_pooled_with_itself_in_the_blocks_beside_it_and_with_no_other():
    before, after = block(0, (PUMP_S, -9), (HEART_S, 6)), block(118, (HEART_S, 8))
    pooled = linking.pool_log_odds(block(59, (PUMP_S, 3), (HEART_S, -1)), [before, after])
    assert [each.log_odds for each in pooled.labels] == [(3 + (-9 + 0) / 2) / 2, (-1 + (6 + 8) / 2) / 2]
    assert linking.pool_log_odds(after, []).labels[0].log_odds == 8


def test_confidence_includes_the_source_probability_and_an_unlikely_source_gives_no_beats():
    _, confidence = linking.fetal_beats([label(HEART_S, np.log(19))])
    assert confidence == pytest.approx(0.9 * 0.95)
    assert not linking.fetal_beats([label(HEART_S, 0.5)]).size


@pytest.mark.parametrize(("later_log_odds", "leader"), [(2.6, 0), (4.5, 2)])
def test_a_later_source_leads_only_if_it_is_clearly_the_likelier(later_log_odds, leader):
    labels = [label(HEART_S, 2), label(HEART_S, -9), label(HEART_S + 0.1, later_log_odds)]
    np.testing.assert_array_equal(linking.fetal_beats(labels)[0], labels[leader].beats.times_s)


def test_a_second_source_fills_only_the_gaps_of_the_first_and_leaves_no_impossible_interval():
    first = label(np.array([1, 1.5, 2, 6, 6.5]), 9, values=[np.full(5, 1)])
    second = label(np.array([1.25, 2.1, 2.6, 5.4, 5.9]), 5, values=[np.full(5, 2)])
    times_s, _, source = linking.fetal_beats([second, first])
    assert times_s.tolist() == [1, 1.5, 2, 2.6, 5.4, 6, 6.5]
    assert source.tolist() == [1, 1, 1, 2, 2, 1, 1]


@pytest.mark.parametrize(("maternal_s", "stretches"), [(HEART_S + 0.02, 0), (np.arange(0, 60, 0.77), 1)])
def test_a_rejected_heart_is_a_reason_for_a_loss_unless_it_is_the_mothers_residue(maternal_s, stretches):
    rejected = dataclasses.replace(label(HEART_S, -3), other_class=labelling.MOTHER, tracked_s=HEART_S)
    assert len(lost.causes_in_sources([rejected], maternal_s)[lost.LIKE_MOTHER]) == stretches
