"""Runs the shipped detectors on a signal that is still arriving.

At regular updates, the offline steps run on the latest window, and the beats far enough from its end become
final. Updates are timed by counting samples, so the results do not depend on the size of the chunks.
"""

from collections.abc import Iterator

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, identities, linking, lost, pipeline
from fecg_jax.detectors.pretrained.memory import Memory
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.detectors.pretrained.tracking import Detections
from fecg_jax.dsp import cores
from fecg_jax.dsp.blocks import Block
from fecg_jax.recording import Beats

_WINDOW_S = 20.0
_HOP_S = 1.375  # With _LAG_S and a chunk of 125 ms, the latency stays under 2 s.
_LAG_S = 0.48  # Nearer the window's end, the last maternal beat is incomplete and the filters ring.
_FIRST_UPDATE_S = 11.875  # Both templates need many beats, but a beat at 10 s must be reported by 12 s.
_PAST_WEIGHT = 0.5  # The weight of the earlier windows in a source's log odds.
_BOUNDARY_S = 0.02
_SEARCH_EVERY = 4  # To save time, the second search and the twin search each run once in this many updates.


class Live:
    """Takes chunks of the leads that the network needs, and of any chest leads."""

    def __init__(self, network: Network, fs: float, leads: tuple[str, ...]) -> None:
        self._network, self._fs = network, fs
        self.leads, self._on_chest = pipeline.split_chest_leads(leads)
        self._memories = [Memory(len(self.leads)) for _ in range(2)]
        self._identities = identities.Identities()
        self._last_window: list[linking.LabelledBlock] = []
        self._chunks, self._samples, self._updates = [np.empty((0, len(leads)), np.float32)], 0, 0
        self._final_until_s, self._maternal_s = 0.0, np.empty(0)  # Only the last maternal beat is kept.
        # Loading and compiling take a second or more, which is better spent before the samples come.
        noise = np.random.default_rng(0).normal(size=(round(3 * fs), len(leads)))
        pipeline.analyse_block(noise, self._on_chest, fs, network)

    @property
    def has_twins(self) -> bool:
        return self._identities.count > 1

    def push(self, chunk: np.ndarray) -> Iterator[Beats]:
        """Takes (samples, leads), and yields the final beats of each update that they complete."""
        while len(chunk):
            due = int((_FIRST_UPDATE_S + self._updates * _HOP_S) * self._fs) - self._samples
            self._chunks.append(chunk[:due].copy())
            self._samples += len(chunk[:due])
            if len(chunk) >= due:
                self._updates += 1
                yield self._update(self._samples / self._fs - _LAG_S)
            chunk = chunk[due:]

    def close(self) -> Beats:
        return self._update(self._samples / self._fs)

    def _update(self, until_s: float) -> Beats:
        window = np.concatenate(self._chunks)[-round(_WINDOW_S * self._fs) :]
        self._chunks, first = [window], self._samples - len(window)
        block = Block(first / self._fs, until_s, slice(first, self._samples), first / self._fs)
        result = self._search(window, block)
        # The last window was pooled with the one before it, so all earlier windows contribute.
        labelled = linking.LabelledBlock(result.labels, block.offset_s, self._samples / self._fs)
        self._last_window = [labelled := linking.pool_log_odds(labelled, self._last_window, _PAST_WEIGHT)]
        self._identities.learn_shapes(labelled)

        # A beat at the boundary may have moved across it since the last update.
        after_s, self._final_until_s = self._final_until_s - _BOUNDARY_S, block.end_s
        maternal_s = result.maternal_s[_is_new(result.maternal_s, self._maternal_s - block.offset_s, block)]
        self._maternal_s = np.append(self._maternal_s, maternal_s := maternal_s + block.offset_s)[-1:]
        causes, fetuses = lost.Causes(), []
        causes.add(block, result.causes_s | lost.causes_in_sources(labelled.labels, result.maternal_s))
        for memory, columns in zip(self._memories, self._identities.beats(labelled), strict=False):
            # A newly found heart has beats in a stretch already reported as lost. They are only learnt from.
            new = Detections(*columns).select(_is_new(columns[0], memory.since(block.offset_s), block))
            memory.add(times_s := new.times_s + block.offset_s)
            if result.leads:
                own = np.argmax([np.isin(new.times_s, each.beats.times_s).sum() for each in result.labels])
                memory.learn(result.leads[int(own)].separation.residual, new.times_s)
            new = Detections(times_s, new.confidence).select(times_s >= max(after_s, memory.lost_until_s))
            fetuses.append(self._report(memory, new, maternal_s[maternal_s > after_s], causes))
        ambiguous_s = np.empty((0, 2)) if self._identities.distinct else np.array([[0, np.inf]])
        return lost.combine_fetuses(fetuses, ambiguous_s)

    def _search(self, window: np.ndarray, block: Block) -> pipeline.BlockResult:
        memory, turn = self._memories[0], self._updates % _SEARCH_EVERY
        fetuses = sum(label.log_odds > 0 for each in self._last_window for label in each.labels)
        with cores.one_blas_thread:
            return pipeline.analyse_block(
                window,
                self._on_chest,
                self._fs,
                self._network,
                known_s=memory.since(block.offset_s),
                known_beat=memory.beat,
                second_search=turn == 1,
                twin_search=turn == 3 or self._updates <= 1 or fetuses > 1 or self.has_twins,
            )

    def _report(self, memory: Memory, new: Detections, maternal_s: np.ndarray, causes: lost.Causes) -> Beats:
        """One fetus's new beats, with the stretches that it has lost since the last update."""
        reported_s = np.append(memory.reported_s, new.times_s)
        since_s = memory.reported_s.max(initial=memory.lost_until_s)
        lost_s, reasons = causes.stretches(reported_s, self._final_until_s, since_s)
        memory.reported_s, memory.lost_until_s = reported_s[-1:], lost_s.max(initial=memory.lost_until_s)
        return Beats(new.times_s, self._fs, new.confidence, maternal_s, lost_s, self.leads, reasons)


def _is_new(times_s: np.ndarray, known_s: np.ndarray, block: Block) -> np.ndarray:
    """Whether each time follows the known ones and is early enough to be final. Times are the window's."""
    after_s = known_s.max(initial=-np.inf) + beat_chain.SHORTEST_S
    return (times_s > after_s) & (times_s + block.offset_s < block.end_s)
