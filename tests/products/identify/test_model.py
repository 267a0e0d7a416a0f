"""The code that fits the model of bands agrees with the code that runs it, and the rules name their thresholds."""

import ast
from pathlib import Path

import numpy as np
import pytest

from mulog_core.products.identify import model
from training.band_model import __main__ as fitting


def test_the_gradients_are_those_of_the_loss_of_the_shipped_forward_pass(monkeypatch):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=(256, 5)), rng.integers(0, 6, 256), np.full(256, np.nan), np.ones(256)])
    monkeypatch.setattr(fitting, "EPOCHS", 1)
    weights = {name: value.astype(float) for name, value in fitting.fit(rows, rng).items()}

    def loss():
        scores = model.normalised(model.run(weights, rows[:, :-3])[..., :-1])
        return -scores[:, np.arange(256), rows[:, -3].astype(int)].mean(axis=1).sum()

    found = fitting.gradients(weights, model.standardised(weights, rows[None, :, :-3]), rows[None, :, -3:])
    for name, gradient in found.items():
        before = loss()
        weights[name][0, 0, 0] += 1e-6
        assert (loss() - before) / 1e-6 == pytest.approx(gradient[0, 0, 0], abs=1e-5), name


def test_no_rule_compares_with_a_number_that_has_no_name():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(model.__file__).parent.glob("*.py")]
    comparisons = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Compare)]
    numbers = {node.value for one in comparisons for node in ast.walk(one) if isinstance(node, ast.Constant)}
    assert {number for number in numbers if isinstance(number, (int, float))} == {0, 1, 2}
