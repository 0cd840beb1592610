"""Gradient-boosted trees as plain arrays, so that using them needs neither scikit-learn nor pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def to_arrays(classifier: Any) -> dict[str, np.ndarray]:
    """The nodes of all the trees of a fitted `HistGradientBoostingClassifier`, concatenated.

    "roots" is (rounds, outputs). "children" is (nodes, 2) the offset from a node to each child, or 0 at a
    leaf. "value" is a leaf's output, or another node's threshold.
    """
    trees = [tree.nodes for each_round in classifier._predictors for tree in each_round]
    sizes, nodes = [len(tree) for tree in trees], np.concatenate(trees)
    roots, leaf = np.cumsum(sizes) - sizes, nodes["is_leaf"].astype(bool)
    places = np.arange(len(nodes)) - np.repeat(roots, sizes)
    children = np.column_stack([nodes["left"], nodes["right"]]) - places[:, None]
    return {
        "roots": roots.reshape(classifier.n_iter_, -1).astype(np.int32),
        "children": np.where(leaf[:, None], 0, children).astype(np.int16),
        "feature": nodes["feature_idx"].astype(np.int16),
        "value": np.where(leaf, nodes["value"], nodes["num_threshold"]).astype(np.float32),
        "baseline": classifier._baseline_prediction.ravel().astype(np.float32),
    }


def logits(trees: Mapping[str, np.ndarray], table: np.ndarray) -> np.ndarray:
    """(rows, outputs) the classifier's `decision_function` of (rows, features)."""
    node = np.broadcast_to(trees["roots"].astype(int), (len(table), *trees["roots"].shape))
    row_starts = np.arange(len(table))[:, None, None] * table.shape[1]
    while True:  # `take` indexes the flattened arrays, which is twice as fast as a pair of indices.
        goes_right = table.take(row_starts + trees["feature"].take(node)) > trees["value"].take(node)
        steps = trees["children"].take(2 * node + goes_right)
        node = node + steps
        if not steps.any():
            return trees["baseline"] + trees["value"][node].sum(axis=1)
