"""Training and applying a network. Importing this imports PyTorch."""

import hashlib
from collections.abc import Sequence

import numpy as np
import safetensors.torch
import torch
from safetensors import SafetensorError

from estimation.estimators.cases import Case, Reading
from estimation.estimators.deep.designs import Design
from estimation.estimators.deep.examples import Examples, examples_of, facts_of, hold_out_subjects, stressing_the_newest
from estimation.estimators.deep.loop import Lesson, batches, on_device, run_lesson
from estimation.estimators.deep.networks import Network, build
from estimation.estimators.deep.state import as_bytes
from estimation.estimators.deep.store import store_for
from estimation.estimators.interface import Context, Weights
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray

FINE_TUNING_EPOCHS = 10
_LEAST_SCALE_MMHG = 5  # one subject's first readings may all be alike
_MOST_LOADED = 2  # recalibration asks both the first model and the newest


def best_device() -> torch.device:
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("cpu")


def train(design: Design, readings: Sequence[Reading], context: Context) -> Weights:
    training, held_out = hold_out_subjects(examples_of(design, readings, context), readings, context.seed)
    sizes = [
        len({readings[place].case.subject.code for place in np.unique(each.readings)}) for each in (training, held_out)
    ]
    title = f"{len(training):,} windows; subjects: {sizes[0]:,} to train on, {sizes[1]:,} held out"
    lesson = Lesson(
        _key(design, readings, context), title, training, held_out, context.settings.epochs or design.epochs
    )
    return _learn(_untrained(design, training, context), lesson, context)


def train_for_subject(design: Design, readings: Sequence[Reading], context: Context) -> Weights:
    """From nothing or, when these are the last call's readings and one more, by fine-tuning what that call gave."""
    examples, kept = examples_of(design, readings, context), context.workspace.kept
    subject, epochs = readings[0].case.subject.code, context.settings.epochs or design.epochs
    key, (earlier_key, earlier) = _key(design, readings, context), kept.get("personal", ("", {}))
    if earlier_key == _key(design, readings[:-1], context):
        network, examples = _from_weights(design, earlier, context), stressing_the_newest(examples, len(readings) - 1)
        title, epochs = f"Subject {subject}: fine-tuning at reading {len(readings)}", min(epochs, FINE_TUNING_EPOCHS)
        lesson = Lesson(hashlib.sha256(f"{earlier['key']}{key}".encode()).hexdigest(), title, examples, None, epochs)
    else:
        network = _untrained(design, examples, context)
        lesson = Lesson(key, f"Subject {subject}: {len(examples):,} windows", examples, None, epochs)
    weights = _learn(network, lesson, context)
    kept["personal"] = key, weights
    return weights


@torch.no_grad()
def predict(design: Design, weights: Weights, cases: Sequence[Case], context: Context) -> FloatArray:
    """The mean of each recording's windows, and then of a measurement's recordings."""
    network, store = _loaded(design, weights, context), store_for(design.windowing(context.settings), context)
    estimates = np.full((len(cases), 2), np.nan)
    for estimate, case, facts in zip(estimates, cases, facts_of(design, cases, context.settings), strict=True):
        means = []
        for clip in case.clips:
            cut, total = store.cut(clip), np.zeros(2)
            if not len(cut.rows):
                continue
            for batch in batches(np.arange(len(cut.rows)), context.settings.batch):
                context.tick()
                windows = on_device(store.read(cut.rows[batch]), network)
                pressures, attention = network.estimate(windows, on_device(np.tile(facts, (len(batch), 1)), network))
                total += pressures.sum(dim=0).cpu().numpy()
                for index, steps in enumerate([] if attention is None else attention.tolist()):
                    context.workspace.journal.attend(case.key, clip, float(cut.starts_s[batch[index]]), steps)
            means.append(total / len(cut.rows))
        if means:
            estimate[:] = np.mean(means, axis=0)
    return estimates


@torch.no_grad()
def rehearse(design: Design, weights: Weights, context: Context) -> None:
    network, window = _loaded(design, weights, context), np.zeros((1, *design.windowing(context.settings).shape))
    network.estimate(on_device(window, network), network.fact_means[None])


def _key(design: Design, readings: Sequence[Reading], context: Context) -> str:
    digest = hashlib.sha256(repr((design, context.settings, context.seed, torch.__version__)).encode())
    for reading in readings:
        clips = [(clip.content, clip.start_s, clip.end_s) for clip in reading.case.clips]
        digest.update(repr((reading.case.subject, clips, reading.pressure)).encode())
    return digest.hexdigest()


def _learn(network: Network, lesson: Lesson, context: Context) -> Weights:
    content = as_bytes(run_lesson(network, lesson, context))
    return {"safetensors": np.frombuffer(content, np.uint8), "key": np.array(lesson.key)}


def _build(design: Design, context: Context) -> Network:
    settings = context.settings
    torch.manual_seed(context.seed)
    facts = facts_of(design, [], settings).shape[1]
    name = f"{design.name}-as-published" if settings.paper_layers else design.name
    return build(name, design.windowing(settings).shape, facts, settings.width).to(best_device())


def _untrained(design: Design, training: Examples, context: Context) -> Network:
    """Its scales come from the windows that it will train on, and from no others."""
    network = _build(design, context)
    facts, pressures = on_device(training.facts, network), on_device(training.pressures, network)
    network.fact_means, network.mean_mmhg = facts.nanmean(dim=0), pressures.nanmean(dim=0)
    sds = (facts - network.fact_means).square().nanmean(dim=0).sqrt()
    # Nothing can be learned from a fact that all share, so it is scaled away.
    network.fact_sds = sds.where(sds > 1e-3, torch.inf)
    network.scale_mmhg = (pressures - network.mean_mmhg).square().nanmean().sqrt().clamp(min=_LEAST_SCALE_MMHG)[None]
    return network


def _from_weights(design: Design, weights: Weights, context: Context) -> Network:
    network = _build(design, context)
    try:
        network.load_state_dict(safetensors.torch.load(weights["safetensors"].tobytes()))
    except (SafetensorError, RuntimeError) as error:
        raise InputError(f"the weights are not those of a {design.title} of this size; freeze it again") from error
    return network


def _loaded(design: Design, weights: Weights, context: Context) -> Network:
    """A fold's network is asked about one subject at a time."""
    recent: list[tuple[Weights, Network]] = context.workspace.kept.setdefault("loaded", [])
    found = next((each for each in recent if each[0] is weights), None)
    found = found or (weights, _from_weights(design, weights, context).eval())
    recent[:] = [found, *(each for each in recent if each is not found)][:_MOST_LOADED]
    return found[1]
