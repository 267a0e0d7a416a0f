"""Fit the model of bands, and write its weights: python -m training.band_model DATA"""

from __future__ import annotations

import argparse
import math
from pathlib import Path

import numpy as np

from mulog_core.products.identify.model import FORMS, WEIGHTS, normalised, run, standardised

from .examples import examples
from .scenes import Random, Scenes

MEMBERS, WIDTHS = 3, (64, 32)
BATCH, EPOCHS, RATE, DECAY = 256, 70, 4e-3, 0.015
FACTOR_LOSS = 25  # beside the cross-entropy
HELD_OUT = 0.08
LAYERS = ("first", "second", "last")


def gradients(weights: dict[str, np.ndarray], inputs: np.ndarray, answers: np.ndarray) -> dict[str, np.ndarray]:
    """Of the weighted cross-entropy of the form, plus a Huber loss on the logarithm of the factor."""
    form, noise, weight = np.moveaxis(answers, -1, 0)
    layers = [inputs]
    for name in LAYERS[:-1]:
        layers.append(np.tanh(layers[-1] @ weights[name] + weights[f"{name}_bias"]))
    error = layers[-1] @ weights["last"] + weights["last_bias"]
    error[..., :-1] = np.exp(normalised(error[..., :-1])) - (form[..., None] == np.arange(len(FORMS)))
    error[..., -1] = FACTOR_LOSS * np.nan_to_num(error[..., -1] - noise).clip(-0.15, 0.15)
    error *= weight[..., None] / BATCH
    found = {}
    for name, layer in zip(LAYERS[::-1], layers[::-1]):
        found[name], found[f"{name}_bias"] = layer.swapaxes(1, 2) @ error, error.sum(axis=1, keepdims=True)
        error = error @ weights[name].swapaxes(1, 2) * (1 - layer**2)
    return found


def fit(rows: np.ndarray, random: Random) -> dict[str, np.ndarray]:
    """Fit all members at once with AdamW, each from its own start and on its own batches."""
    features, answers = rows[:, :-3], rows[:, -3:]
    weights = {"mean": np.nanmean(features, axis=0), "std": np.nanstd(features, axis=0) + 1e-6}
    inputs, sizes = standardised(weights, features), (features.shape[1], *WIDTHS, len(FORMS) + 1)
    for name, before, after in zip(LAYERS, sizes, sizes[1:]):
        weights[name] = random.normal(0, before**-0.5, (MEMBERS, before, after)).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros((MEMBERS, 1, after), np.float32)
    moments = {name: np.zeros((2, *value.shape), np.float32) for name, value in weights.items()}
    steps = EPOCHS * len(rows) // BATCH
    for step in range(steps):
        batch = random.integers(len(rows), size=(MEMBERS, BATCH))
        rate = RATE * min(1, step / 300) * (1 + math.cos(math.pi * step / steps)) / 2
        for name, gradient in gradients(weights, inputs[batch], answers[batch]).items():
            mean, square = moments[name]
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            weights[name] -= rate * (mean / (np.sqrt(square) + 1e-8) + DECAY * weights[name])
    return weights


def report(weights: dict[str, np.ndarray], rows: np.ndarray) -> None:
    """Print, for examples that were held out, how often each form is recognised, and how well the factor is."""
    outputs = run(weights, rows[:, :-3])
    probabilities, form = np.exp(normalised(outputs[..., :-1])).mean(axis=0), rows[:, -3]
    right, sure = probabilities.argmax(axis=1) == form, probabilities.max(axis=1) > 0.99
    for number, name in enumerate(FORMS):
        shares = (100 * np.mean(one[form == number]) for one in (right, right & sure, ~right & sure))
        print(name, "{:.1f}% right, {:.1f}% right and sure, {:.2f}% wrong and sure".format(*shares))
    errors = np.abs(outputs[..., -1].mean(axis=0) - rows[:, -2])[form == FORMS.index("stretched")]
    print(f"The factor of a stretch is within 25% in {np.mean(errors < math.log(1.25)):.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real training data")
    parser.add_argument("--scenes", type=int, default=14_000)
    parser.add_argument("--examples", type=Path, help="a .npy file that keeps the examples between runs")
    arguments = parser.parse_args()
    if arguments.examples and arguments.examples.exists():
        rows = np.load(arguments.examples)
    else:
        rows = examples(Scenes(arguments.data, np.random.default_rng(0)), arguments.scenes)
        if arguments.examples:
            np.save(arguments.examples, rows)
    held_out, fitted = np.split(rows, [round(HELD_OUT * len(rows))])
    weights = fit(fitted, np.random.default_rng(1))
    report(weights, held_out)
    np.savez_compressed(WEIGHTS, **weights)  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
