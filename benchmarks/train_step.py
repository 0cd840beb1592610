"""Times one training step of five folds, at the paper's batch size, against the same network in PyTorch.

  python benchmarks/train_step.py [--model=unet|self_attention|bahdanau|transformer] [--rounds=N] [--compile]

The contenders take turns in one process, and each gets its median. PyTorch is tried in several forms, of
which the fastest few go on, and is credited with the best.
The last line is JSON. It needs the `benchmark` extra and a quiet machine.
"""

import argparse
import dataclasses
import itertools
import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import torch
import torch_models
from ml_collections import ConfigDict
from torch.nn import functional as F

from fecg_jax.experiments import flags
from fecg_jax.inputs.windows import Examples, Windows
from fecg_jax.training import hosts, networks, spread

FOLDS = 5
STEPS = 2  # In each turn. Even, so that two cores get equal shares of five folds.
FINALISTS = 3
Step = Callable[[], object]


def random_examples(data: ConfigDict) -> Examples:
    rng, samples = np.random.default_rng(0), 100_000
    signals = {"inputs": rng.normal(size=(samples, data.channels)), "beat": rng.random(samples) < 0.1}
    signals |= {"ecg": rng.uniform(-1, 1, samples)} if data.reconstruct else {}
    starts = np.arange(0, samples - data.window, data.hop, dtype=np.int32)
    folds = [Windows(str(fold), starts, starts[:0], starts[:0]) for fold in range(FOLDS)]
    return Examples(
        {key: array.astype(np.float32) for key, array in signals.items()}, data.fs, data.window, folds
    )


def jax_step(config: ConfigDict, examples: Examples, steps: int = STEPS) -> tuple[Step, int]:
    """The step that `fecg_jax.main` takes, and the parameters of one network."""
    trainer = spread.Trainer(config, examples, networks.of(config, examples.folds), total_steps=1000)
    state = trainer.to_devices(trainer.initial())

    def step() -> None:
        nonlocal state
        state, _ = trainer.advance(state, 0, steps)

    return step, sum(leaf.size // len(leaf) for leaf in jax.tree.leaves(state["variables"]["params"]))


@dataclasses.dataclass(frozen=True)
class Form:
    """A way to run PyTorch.

    Attributes:
        threads: Whether each core takes whole steps of one fold after another, or else all share each step.
        windows: In a micro-batch.
    """

    layout: str
    threads: bool
    windows: int
    compiled: bool

    def __str__(self) -> str:
        work = "a fold a core" if self.threads else "fold after fold"
        return f"torch, {self.layout}, {work}, {self.windows} at once{', compiled' * self.compiled}"


def forms(config: ConfigDict, compiled: bool) -> list[Form]:
    size = config.train.batch_size
    windows = (size, 16) if config.model.name == "unet" else (size,)  # Batch normalisation needs them all.
    choices = itertools.product(("contiguous_format", "channels_last"), (False, True), windows)
    return [Form(*choice, compiled) for choice in choices]


def torch_step(config: ConfigDict, examples: Examples, form: Form) -> tuple[Step, int]:
    """With fused Adam. It is spared gathering its batches, and the L1 penalty."""
    build, layout = torch_models.MODELS[config.model.name], getattr(torch, form.layout)
    networks = [build(config.model, config.data.channels).to(memory_format=layout) for _ in range(FOLDS)]
    optimizers = [
        torch.optim.Adam(net.parameters(), config.train.learning_rate, fused=True) for net in networks
    ]
    locks = [threading.Lock() for _ in networks]
    parts = []
    for starts in examples.folds[0].train[: config.train.batch_size].reshape(-1, form.windows):
        part = {key: torch.from_numpy(array) for key, array in examples.at(starts).items()}
        parts.append(part | {"inputs": torch_models.signal(part["inputs"]).contiguous(memory_format=layout)})

    def loss(network: torch.nn.Module, part: dict[str, torch.Tensor]) -> torch.Tensor:
        beat, ecg = network(part["inputs"])
        total = F.binary_cross_entropy_with_logits(beat, part["beat"])
        return (total if ecg is None else total + F.mse_loss(ecg, part["ecg"])) / len(parts)

    objective = torch.compile(loss, dynamic=False) if form.compiled else loss

    cores = jax.local_device_count()
    pool = ThreadPoolExecutor(cores if form.threads else 1)

    def update(fold: int) -> None:
        torch.set_num_threads(1 if form.threads else cores)  # Both settings are the thread's own.
        torch.set_flush_denormal(True)  # As XLA does.
        with locks[fold]:
            optimizers[fold].zero_grad()
            for part in parts:
                objective(networks[fold], part).backward()
            optimizers[fold].step()

    def step() -> None:
        list(pool.map(update, STEPS * list(range(FOLDS))))

    pool.submit(update, 0).result()  # Two threads must not compile at once.
    return step, sum(p.numel() for name, p in networks[0].named_parameters() if "bias_hh" not in name)


def matmul_step(size: int = 2048) -> tuple[Step, float]:
    """A large float32 matrix product, and its GFLOP."""
    matrix, product = jax.numpy.ones((size, size)), jax.jit(lambda a: a @ a)
    return lambda: jax.block_until_ready([product(matrix) for _ in range(STEPS)]), 2 * size**3 / 1e9


def median_ms(steps: dict[str, Step], rounds: int, per_turn: int = STEPS) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in steps}
    for _ in range(rounds + 1):
        for name, step in steps.items():
            time.sleep(0.25)  # Lets the last contender's threads stop spinning.
            began = time.perf_counter()
            step()
            times[name].append(1000 * (time.perf_counter() - began) / per_turn)
    return {name: round(float(np.median(each[1:])), 1) for name, each in times.items()}  # The first compiles.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--model", default="unet", choices=torch_models.MODELS)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument(
        "--no-stock", action="store_true", help="skip flax.linen.Conv's lowering, which is slow"
    )
    parser.add_argument("--compile", action="store_true", help="also try torch.compile, which takes minutes")
    args = parser.parse_args()
    config = flags.load_config(f"{args.model}:paper")
    hosts.start(config.compute)
    examples = random_examples(config.data)

    ours, parameters = jax_step(config, examples)
    theirs = {}
    for form in forms(config, False) + (forms(config, True) if args.compile else []):
        theirs[str(form)], count = torch_step(config, examples, form)
        if count != parameters:
            raise SystemExit(f"the networks differ: {parameters} parameters here, {count} in PyTorch")
    trial = median_ms(theirs, 2)
    finalists = sorted(trial, key=trial.__getitem__)[:FINALISTS]
    matmul, gflop = matmul_step()
    ms = median_ms({"ours": ours, "matmul": matmul} | {name: theirs[name] for name in finalists}, args.rounds)
    matmul_gflops = round(1000 * gflop / ms.pop("matmul"))
    if not args.no_stock:  # flax.linen.Conv is XLA's convolution with XLA's gradients.
        stock = {
            "compute.conv": "xla",
            "compute.split": "folds",
            "compute.devices": 1,
            "compute.micro_batch": 0,
        }
        ms |= median_ms(
            {"stock": jax_step(flags.load_config(f"{args.model}:paper", stock), examples, 1)[0]}, 1, 1
        )

    print(f"{args.model}: {FOLDS} folds, batch {config.train.batch_size}, {parameters} parameters each")
    for title, times in (("PyTorch's trials:", trial), ("Taking turns:", ms)):
        print(title, *(f"{name:66} {value:9.1f} ms" for name, value in times.items()), sep="\n")
    print(f"{'matrix product':66} {matmul_gflops:9} GFLOP/s")
    ms["torch"] = min(ms.pop(name) for name in finalists)
    result = {"model": args.model, **{f"{name}_ms": value for name, value in ms.items()}}
    print(
        json.dumps(result | {"matmul_gflops": matmul_gflops, "speedup": round(ms["torch"] / ms["ours"], 2)})
    )


if __name__ == "__main__":
    main()
