"""The filter's own code, with torch in place of the numpy networks, so that training sees what inference will."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import torch

from mulog_core.filters.learned.networks.problem import Problem

from .model import UNet


class TorchSolver:
    """A `Solver` for batches. It keeps the last estimates of the networks `learning`, with their graph."""

    def __init__(self, networks: Mapping[str, UNet], learning: Collection[str]) -> None:
        self._networks, self._learning = networks, learning
        self.estimates: list[torch.Tensor] = []

    def __call__(
        self, network: str, state: Callable[..., Problem], images: Sequence[np.ndarray], correlation: np.ndarray
    ) -> list[np.ndarray]:
        problem = state(*images)

        def stacked(parts: Sequence[np.ndarray]) -> torch.Tensor:
            shape = problem.features[0].shape
            return torch.from_numpy(np.stack([np.broadcast_to(part, shape) for part in parts], axis=1))

        with torch.set_grad_enabled(torch.is_grad_enabled() and network in self._learning):
            gates = self._networks[network](stacked(problem.features), stacked(problem.maps), torch.tensor(correlation))
            estimates = []
            for (base, parts), own in zip(problem.sums, gates.split([len(one.terms) for one in problem.sums], dim=1)):
                if np.iscomplexobj(base):
                    real, imaginary = (own * stacked(list(map(take, parts))) for take in (np.real, np.imag))
                    change = torch.complex(real.sum(dim=1), imaginary.sum(dim=1))
                else:
                    change = (own * stacked(parts)).sum(dim=1)
                estimates.append(torch.from_numpy(base) + change)
        if network in self._learning:
            self.estimates = estimates
        return [estimate.detach().numpy().copy() for estimate in estimates]
