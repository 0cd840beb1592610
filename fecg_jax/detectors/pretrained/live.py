"""The shipped detectors on a signal that is still arriving.

At fixed moments the offline steps run on the last seconds, and the beats far enough from the edge are
settled. Those moments count samples, so the chunks in which the samples came change nothing.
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
_HOP_S = 1.375  # With the lag and a chunk of 125 ms, under 2 s.
_LAG_S = 0.48  # Nearer the edge, the mother's last beat is cut and the filters ring.
_FIRST_UPDATE_S = 11.875  # As late as a beat at 10 s allows, for both hearts' shapes must be learnt.
_PAST = 0.5  # The earlier windows' share of a source's log odds.
_SEAM_S = 0.02
_SEARCH_EVERY = 4  # Updates, of which one has time for a second search, and another to look for a twin.


class Live:
    """Takes chunks of the leads that a network wants, and any chest leads."""

    def __init__(self, network: Network, fs: float, leads: tuple[str, ...]) -> None:
        self._network, self._fs = network, fs
        self.leads, self._on_chest = pipeline.apart_from_chest(leads)
        self._memories, self._identities = (
            [Memory(len(self.leads)) for _ in range(2)],
            identities.Identities(),
        )
        self._last_window: list[linking.Labelled] = []
        self._chunks, self._samples, self._updates = [np.empty((0, len(leads)), np.float32)], 0, 0
        self._settled_s, self._maternal_s = 0.0, np.empty(0)  # The latter is the mother's last beat, if any.
        # Loading and compiling take a second or more, which is better spent before the samples come.
        noise = np.random.default_rng(0).normal(size=(round(3 * fs), len(leads)))
        pipeline.of_block(noise, self._on_chest, fs, network)

    @property
    def has_twins(self) -> bool:
        return self._identities.count > 1

    def push(self, chunk: np.ndarray) -> Iterator[Beats]:
        """What each update that (samples, leads) completes has settled."""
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
        result = self._searched(window, block)
        # The last window was pooled with the one before it, so all earlier ones have a say.
        labelled = linking.Labelled(result.labels, block.offset_s, self._samples / self._fs)
        self._last_window = [labelled := linking.pooled(labelled, self._last_window, _PAST)]
        self._identities.learn_shapes(labelled)

        # A beat on the seam may have moved across it since the last update.
        after_s, self._settled_s = self._settled_s - _SEAM_S, block.end_s
        maternal_s = result.maternal_s[_is_new(result.maternal_s, self._maternal_s - block.offset_s, block)]
        self._maternal_s = np.append(self._maternal_s, maternal_s := maternal_s + block.offset_s)[-1:]
        causes, fetuses = lost.Causes(), []
        causes.add(block, result.causes_s | lost.rejected(labelled.labels))
        for memory, columns in zip(self._memories, self._identities.beats(labelled), strict=False):
            # A heart that is taken up brings beats from a stretch that was given as lost. They still teach.
            new = Detections(*columns).only(_is_new(columns[0], memory.since(block.offset_s), block))
            memory.add(times_s := new.times_s + block.offset_s)
            if result.leads:
                own = np.argmax([np.isin(new.times_s, each.beats.times_s).sum() for each in result.labels])
                memory.learn(result.leads[int(own)].separation.residual, new.times_s)
            new = Detections(times_s, new.confidence).only(times_s >= max(after_s, memory.lost_until_s))
            fetuses.append(self._settled(memory, new, maternal_s[maternal_s > after_s], causes))
        return lost.with_twin(
            fetuses, np.empty((0, 2)) if self._identities.distinct else np.array([[0, np.inf]])
        )

    def _searched(self, window: np.ndarray, block: Block) -> pipeline.BlockResult:
        memory, turn = self._memories[0], self._updates % _SEARCH_EVERY
        fetuses = sum(label.log_odds > 0 for each in self._last_window for label in each.labels)
        with cores.one_blas_thread:
            return pipeline.of_block(
                window,
                self._on_chest,
                self._fs,
                self._network,
                known_s=memory.since(block.offset_s),
                known_beat=memory.beat,
                second_search=turn == 1,
                twin_search=turn == 3 or self._updates <= 1 or fetuses > 1 or self.has_twins,
            )

    def _settled(self, memory: Memory, new: Detections, maternal_s: np.ndarray, causes: lost.Causes) -> Beats:
        """One fetus's new beats, with the stretches that it has lost since the last update."""
        given_s, since_s = (
            np.append(memory.given_s, new.times_s),
            memory.given_s.max(initial=memory.lost_until_s),
        )
        lost_s, reasons = causes.stretches(given_s, self._settled_s, since_s)
        memory.given_s, memory.lost_until_s = given_s[-1:], lost_s.max(initial=memory.lost_until_s)
        return Beats(new.times_s, self._fs, new.confidence, maternal_s, lost_s, self.leads, reasons)


def _is_new(times_s: np.ndarray, known_s: np.ndarray, block: Block) -> np.ndarray:
    """(times,) whether each comes after the known ones and clear of the edge. All count from the window."""
    after_s = known_s.max(initial=-np.inf) + beat_chain.SHORTEST_S
    return (times_s > after_s) & (times_s + block.offset_s < block.end_s)
