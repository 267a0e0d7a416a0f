"""Muon for the convolutions and Adam for the rest. torch's own Muon takes no kernels, and is slow on most CPUs."""

from __future__ import annotations

from typing import Any

import torch

from .model import UNet

MOMENTUM = 0.95
WEIGHT_DECAY = 0.02
NEWTON_SCHULZ = 3.4445, -4.775, 2.0315
NEWTON_SCHULZ_STEPS = 4


class Optimiser:
    """Moves each kernel along its momentum with all singular values set to about 1."""

    def __init__(self, network: UNet) -> None:
        self._network = network
        self._kernels = [layer.weight for name, layer in network.layers.items() if name != "head"]
        self._momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        rest = [values for values in network.parameters() if not any(values is kernel for kernel in self._kernels)]
        self._adam = torch.optim.Adam(rest, betas=(0.9, 0.99), fused=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Use the gradients, if there are any, and clear them."""
        if self._kernels[0].grad is None:
            return
        if torch.isfinite(torch.nn.utils.clip_grad_norm_(self._network.parameters(), 1.0)):
            self._adam.param_groups[0]["lr"] = rate / 2
            self._adam.step()
            for kernel, momentum in zip(self._kernels, self._momenta):
                momentum.lerp_(kernel.grad, 1 - MOMENTUM)
                direction = _orthogonalised(kernel.grad.lerp(momentum, MOMENTUM).flatten(1))
                kernel.mul_(1 - rate * WEIGHT_DECAY)
                kernel.sub_(direction.view(kernel.shape), alpha=0.2 * rate * max(direction.shape) ** 0.5)
        self._network.zero_grad()

    def state_dict(self) -> dict[str, Any]:
        return {"momenta": self._momenta, "adam": self._adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._momenta = state["momenta"]
        self._adam.load_state_dict(state["adam"])


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T.contiguous()
    a, b, c = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix
