"""The one training loop: MSE and Adam, stopping early on held-out subjects."""

import math
import time
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from estimation.estimators.deep.examples import Examples
from estimation.estimators.deep.networks import Network
from estimation.estimators.deep.state import State, Tensors
from estimation.estimators.interface import CannotFitError, Context
from estimation.signals.segments import IntArray

_LEAST_MOMENTUM = 0.1


@dataclass(frozen=True, slots=True)
class Lesson:
    key: str  # stands for everything that decides the result
    title: str
    training: Examples
    held_out: Examples | None  # without any, every epoch is run and the last is kept
    epochs: int


def run_lesson(network: Network, lesson: Lesson, context: Context) -> Tensors:
    """The weights of the best epoch. One that was interrupted goes on from its checkpoint, to the same result."""
    state, journal = State(network), context.workspace.journal
    if checkpoint := journal.begin(lesson.key, lesson.title):
        state.resume(checkpoint)
    position, saved_at = state.position, time.monotonic()
    while not position.is_finished:
        order = np.random.default_rng([context.seed, len(position.curve)]).permutation(len(lesson.training))
        network.train()
        for batch in batches(order, context.settings.batch)[position.batches_done :]:
            context.tick()
            _step(state, lesson.training[batch])
            if time.monotonic() - saved_at >= journal.checkpoint_every_s:
                journal.save(lesson.key, state.to_bytes())
                saved_at = time.monotonic()
        _end_epoch(state, lesson, context)
        journal.plot(lesson.key, position.curve, position.kept_epoch)
        if position.is_finished:
            journal.save(lesson.key, state.to_bytes())
    return state.kept


def batches(places: IntArray, size: int) -> list[IntArray]:
    """Of even sizes: a last batch of one window would upset batch norm."""
    return np.array_split(places, math.ceil(len(places) / size))


def on_device(array: np.ndarray, network: Network) -> Tensor:
    return torch.from_numpy(array).to(network.mean_mmhg.device, torch.float32)


def _loss(network: Network, batch: Examples) -> Tensor:
    targets = (on_device(batch.pressures, network) - network.mean_mmhg) / network.scale_mmhg
    outputs = network(on_device(batch.store.read(batch.rows), network), on_device(batch.facts, network))
    is_known = targets.isfinite()  # a reading may have no DBP
    return nn.functional.mse_loss(outputs[is_known], targets[is_known])


def _step(state: State, batch: Examples) -> None:
    position = state.position
    # A small study's epoch is a batch or two, and the usual momentum would leave the statistics many epochs behind.
    for layer in state.batch_norms:
        layer.momentum = max(_LEAST_MOMENTUM, 1 / (position.batches_done + 1))
    state.optimiser.zero_grad()
    loss = _loss(state.network, batch)
    loss.backward()
    state.optimiser.step()
    position.batches_done += 1
    position.loss_sum += loss.item() * len(batch)


def _end_epoch(state: State, lesson: Lesson, context: Context) -> None:
    position, scale_mmhg = state.position, state.network.scale_mmhg.item()
    training = scale_mmhg * math.sqrt(position.loss_sum / len(lesson.training))
    held_out = scale_mmhg * math.sqrt(_mean_loss(state.network, lesson.held_out, context)) if lesson.held_out else None
    if not math.isfinite(training + (held_out or 0)):
        raise CannotFitError("the training diverged; try another seed")
    best = position.curve[position.kept_epoch - 1][1] if position.kept_epoch else None
    position.curve.append((training, held_out))
    position.batches_done, position.loss_sum = 0, 0
    if held_out is None or best is None or held_out < best:
        state.keep()
    epoch = len(position.curve)
    position.is_finished = epoch >= lesson.epochs or epoch - position.kept_epoch >= context.settings.patience


@torch.no_grad()
def _mean_loss(network: Network, examples: Examples, context: Context) -> float:
    network.eval()
    total = 0.0
    for batch in batches(np.arange(len(examples)), context.settings.batch):
        context.tick()
        total += _loss(network, examples[batch]).item() * len(batch)
    return total / len(examples)
