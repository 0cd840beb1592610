"""The shipped detectors on a signal that is still arriving.

At fixed moments the offline steps run on the last seconds, and the beats far enough from the edge are
settled. Those moments count samples, so the chunks in which the samples came change nothing.
"""

from collections.abc import Iterator

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, linking, lost, pipeline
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
_SECOND_SEARCH_EVERY = 4  # Updates, as it takes longer than the first.


class Live:
    """Takes chunks of the leads that a network wants, and any chest leads."""

    def __init__(self, network: Network, fs: float, leads: tuple[str, ...]) -> None:
        self._network, self._fs = network, fs
        self.leads, self._on_chest = pipeline.apart_from_chest(leads)
        self._memory = Memory(len(self.leads))
        self._last_window: list[linking.Labelled] = []
        self._chunks, self._samples, self._updates = [np.empty((0, len(leads)), np.float32)], 0, 0
        self._settled_s = self._lost_until_s = 0.0
        self._last_beat_s = np.empty(0)  # The one that was given last, if any.
        # Loading and compiling take a second or more, which is better spent before the samples come.
        noise = np.random.default_rng(0).normal(size=(round(3 * fs), len(leads)))
        pipeline.of_block(noise, self._on_chest, fs, network)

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
        self._chunks, first, memory = [window], self._samples - len(window), self._memory
        block = Block(first / self._fs, until_s, slice(first, self._samples), first / self._fs)
        known_s, known_maternal_s = memory.since(block.offset_s)
        with cores.one_blas_thread:
            result = pipeline.of_block(
                window,
                self._on_chest,
                self._fs,
                self._network,
                known_s=known_s,
                known_beat=memory.beat,
                second_search=self._updates % _SECOND_SEARCH_EVERY == 1,
            )
        # The last window was pooled with the one before it, so all earlier ones have a say.
        labelled = linking.Labelled(result.labels, block.offset_s, self._samples / self._fs)
        self._last_window = [linking.pooled(labelled, self._last_window, _PAST)]
        labels = self._last_window[0].labels
        heart = Detections(*linking.fetal_beats(labels))
        # A heart that is taken up brings beats from a stretch that was given as lost. They still teach.
        heart = heart.only(_is_new(heart.times_s, known_s, block))
        maternal_s = result.maternal_s[_is_new(result.maternal_s, known_maternal_s, block)]
        memory.add(heart.times_s + block.offset_s, maternal_s + block.offset_s)
        if result.leads:
            likeliest = result.leads[int(np.argmax([each.log_odds for each in labels]))]
            memory.learn(likeliest.separation.residual, heart.times_s)
        return self._settle(heart, maternal_s, result.causes_s | lost.rejected(labels), block)

    def _settle(
        self, heart: Detections, maternal_s: np.ndarray, causes_s: dict[str, np.ndarray], block: Block
    ) -> Beats:
        """What is left to give of an update's beats and causes, which are timed from its window's start."""
        # A beat on the seam may have moved across it since the last update.
        after_s, maternal_s = self._settled_s - _SEAM_S, maternal_s + block.offset_s
        found = heart.only(heart.times_s + block.offset_s >= max(after_s, self._lost_until_s))
        fetal_s, maternal_s = found.times_s + block.offset_s, maternal_s[maternal_s > after_s]

        causes, given_s = lost.Causes(), np.append(self._last_beat_s, fetal_s)
        causes.add(block, causes_s)
        since_s = self._last_beat_s.max(initial=self._lost_until_s)
        lost_s, reasons = causes.stretches(given_s, block.end_s, since_s)

        self._settled_s, self._last_beat_s = block.end_s, given_s[-1:]
        self._lost_until_s = lost_s.max(initial=self._lost_until_s)
        return Beats(fetal_s, self._fs, found.confidence, maternal_s, lost_s, self.leads, reasons)


def _is_new(times_s: np.ndarray, known_s: np.ndarray, block: Block) -> np.ndarray:
    """(times,) whether each comes after the known ones and clear of the edge. All count from the window."""
    after_s = known_s.max(initial=-np.inf) + beat_chain.SHORTEST_S
    return (times_s > after_s) & (times_s + block.offset_s < block.end_s)
