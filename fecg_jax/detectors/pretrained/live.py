"""The shipped detectors on a signal that is still arriving.

At fixed moments the offline steps run on the last seconds, and the beats far enough from the edge are
settled. Those moments count samples, so the chunks in which the samples came change nothing.
"""

from collections.abc import Iterator

import numpy as np

from fecg_jax.detectors.pretrained import lost, pipeline, retrying, tracking
from fecg_jax.detectors.pretrained.memory import Memory
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.detectors.pretrained.tracking import Found
from fecg_jax.dsp import cores
from fecg_jax.dsp.blocks import Block
from fecg_jax.recording import Beats

_WINDOW_S = 14.0
_HOP_S = 1.375  # With the lag and a chunk of 125 ms, under 2 s.
_LAG_S = 0.48  # Nearer the edge, the mother's last beat is cut and the filters ring.
_FIRST_LOOK_S = 11.875  # As late as a beat at 10 s allows, for both hearts' shapes must be learnt.
_SEAM_S = 0.02
# A stream looks 44 times a minute, each a chance for noise. So a heart must lend this much to be taken up,
_STARTING_SUPPORT = (35.0, 60.0)  # the more if only a narrowed search saw it,
_FOLLOWED_BEATS = 4  # unless so many beats of the window are settled already, and it agrees with them.


class Live:
    """Takes chunks of the leads that a network wants, and any chest leads."""

    def __init__(self, network: Network, fs: float, leads: tuple[str, ...]) -> None:
        self._network, self._fs = network, fs
        self.leads, self._on_chest = pipeline.apart_from_chest(leads)
        self._retry, self._memory = retrying.OneAtATime(), Memory(len(self.leads))
        self._chunks, self._samples, self._looks = [np.empty((0, len(leads)), np.float32)], 0, 0
        self._settled_s = self._lost_until_s = 0.0
        # Loading and compiling take a second or more, which is better spent before the samples come.
        noise = np.random.default_rng(0).normal(size=(round(3 * fs), len(leads)))
        pipeline.of_block(noise, self._on_chest, fs, network, "present")

    def push(self, chunk: np.ndarray) -> Iterator[Beats]:
        """What each look that (samples, leads) completes has settled."""
        while len(chunk):
            due = int((_FIRST_LOOK_S + self._looks * _HOP_S) * self._fs) - self._samples
            self._chunks.append(chunk[:due].copy())
            self._samples += len(chunk[:due])
            if len(chunk) >= due:
                self._looks += 1
                yield self._look(self._samples / self._fs - _LAG_S)
            chunk = chunk[due:]

    def close(self) -> Beats:
        return self._look(self._samples / self._fs)

    def _look(self, until_s: float) -> Beats:
        window = np.concatenate(self._chunks)[-round(_WINDOW_S * self._fs) :]
        self._chunks, first, memory = [window], self._samples - len(window), self._memory
        block = Block(first / self._fs, until_s, slice(first, self._samples), first / self._fs)
        known = memory.since(block.offset_s)
        with cores.one_blas_thread:
            minute = pipeline.of_block(
                window, self._on_chest, self._fs, self._network, "present", self._retry, known
            )
        found = minute.found if self._is_trusted(minute.found, known.fetal_s) else tracking.NONE
        found = found.only(self._is_new(found.times_s, memory.fetal_s, block))
        found = found.only(found.times_s + block.offset_s >= self._lost_until_s)
        hers_s = minute.maternal_s[self._is_new(minute.maternal_s, memory.maternal_s, block)]
        fetal_s, maternal_s = found.times_s + block.offset_s, hers_s + block.offset_s

        doubts = lost.Doubts()
        doubts.add(block, minute.doubts_s)
        since_s = max(self._lost_until_s, memory.fetal_s.max(initial=0))
        lost_s, reasons = doubts.stretches(np.append(memory.fetal_s[-1:], fetal_s), until_s, since_s)

        self._settled_s, self._lost_until_s = until_s, lost_s.max(initial=self._lost_until_s)
        memory.add(fetal_s, maternal_s)
        if minute.front:
            memory.learn(minute.front[0].residual, found.times_s)
        return Beats(fetal_s, self._fs, found.confidence, maternal_s, lost_s, self.leads, reasons)

    def _is_trusted(self, found: Found, known_s: np.ndarray) -> bool:
        followed = len(known_s) >= _FOLLOWED_BEATS and retrying.agrees(known_s, found.times_s)
        is_first = not self._settled_s  # That is one chance only, as a short recording is.
        return followed or is_first or found.support.sum() >= _STARTING_SUPPORT[self._retry.narrowed]

    def _is_new(self, times_s: np.ndarray, earlier_s: np.ndarray, block: Block) -> np.ndarray:
        """(times,) whether each, counted from the window's start, is to be settled now."""
        # A beat on the seam may have moved across it since the last look.
        after_s = max(self._settled_s - _SEAM_S, earlier_s.max(initial=-np.inf) + pipeline.SAME_BEAT_S)
        return (times_s + block.offset_s > after_s) & (times_s + block.offset_s < block.end_s)
