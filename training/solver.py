"""The filter's own code, with torch in place of the numpy networks, so that training sees what inference will."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import torch

from mulog_core.learned.problem import Problem

from .model import UNet


class TorchSolver:
    """A `Solver` for batches. It keeps each estimate of the networks `learning`, with its graph, in `estimates`."""

    def __init__(self, networks: Mapping[str, UNet], learning: Collection[str]) -> None:
        self._networks, self._learning = networks, learning
        self.estimates: list[torch.Tensor] = []

    def __call__(
        self, network: str, state: Callable[..., Problem], images: Sequence[np.ndarray], correlation: np.ndarray
    ) -> np.ndarray:
        problem = state(*images)

        def stacked(parts: Sequence[np.ndarray]) -> torch.Tensor:
            return torch.from_numpy(np.stack([np.broadcast_to(part, problem.base.shape) for part in parts], axis=1))

        with torch.set_grad_enabled(torch.is_grad_enabled() and network in self._learning):
            gates = self._networks[network](stacked(problem.features), stacked(problem.maps), torch.tensor(correlation))
            terms = stacked(problem.terms)
            if terms.is_complex():
                change = torch.complex((gates * terms.real).sum(dim=1), (gates * terms.imag).sum(dim=1))
            else:
                change = (gates * terms).sum(dim=1)
            estimate = torch.from_numpy(problem.base) + change
        if network in self._learning:
            self.estimates.append(estimate)
        return estimate.detach().numpy().copy()
