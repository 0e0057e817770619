"""Train many one-hidden-layer quantile networks at once in PyTorch.

All networks of one day share their inputs, so each layer is one batched matrix product. Gradients are written out
by hand: at these sizes autograd's bookkeeping costs several times the arithmetic.

Training amplifies rounding differences. A day is therefore always trained alone and on one thread, so that its
result is the same to the last bit however the days are split between runs and workers.
"""

import math
from dataclasses import dataclass

import numpy as np
import torch

from covarmon.config.model import NetworkSettings
from covarmon.models.arrays import Floats

LEAK = {"leaky-relu": 0.3, "relu": 0.0}
ADAM_DECAY = (0.9, 0.999)


@dataclass(frozen=True)
class Weights:
    """Networks indexed by (design, network). The last input is the constant 1, whose weight is the bias."""

    hidden: Floats  # (designs, networks, units, inputs)
    output: Floats  # (designs, networks, units)
    bias: Floats  # (designs, networks)


def activate(z: Floats, activation: str) -> Floats:
    return np.tanh(z) if activation == "tanh" else np.maximum(z, LEAK[activation] * z)


def activation_slope(z: Floats, activation: str) -> Floats:
    return 1 - np.tanh(z) ** 2 if activation == "tanh" else np.where(z > 0, 1.0, LEAK[activation])


def _flatten(hidden: Floats, output: Floats, bias: Floats) -> Floats:
    """Hidden weights are laid out (design, input, unit): the product that gives their gradient is then far faster."""
    return np.concatenate([np.moveaxis(hidden, -1, 1).ravel(), output.ravel(), bias.ravel()])


@torch.inference_mode()
def train(
    inputs: Floats,
    responses: Floats,
    row_weights: Floats,
    start: Weights,
    settings: NetworkSettings,
    tail: float,
    *,
    seed: int = 0,
    device: str = "cpu",
) -> Weights:
    """Minimise the smoothed pinball loss plus penalties by full-batch Adam.

    inputs: (designs, rows, inputs). responses and row_weights: (designs, networks, rows), each network's weights
    summing to 1. A hidden weight that starts at exactly 0 stays there: that is how a firm's own return is masked.
    """
    torch.set_num_threads(1)
    designs, networks, units, width = start.hidden.shape
    rows, batch = inputs.shape[1], designs * networks

    def tensor(values: Floats) -> torch.Tensor:
        return torch.tensor(np.ascontiguousarray(values), dtype=torch.float32, device=device)

    def layers(flat: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        first, second, third = flat.split([start.hidden.size, start.output.size, batch])
        return first.view(designs, width, -1), second.view(batch, 1, units), third.view(batch, 1, 1)

    x = tensor(inputs.transpose(0, 2, 1))
    sharpness = 1 / settings.smoothing
    y, share = (tensor(values).view(batch, 1, rows) for values in (-sharpness * responses, row_weights))
    baseline = -tail * share
    parameters = tensor(_flatten(start.hidden, start.output, start.bias))
    # Adam divides by the root of this: never by 0, and for a masked weight by infinity, so that it never moves.
    free = _flatten(np.abs(np.sign(start.hidden)), np.ones_like(start.output), np.ones_like(start.bias))
    energy = tensor(np.where(free > 0, 1e-20, np.inf))
    not_bias = np.broadcast_to(np.arange(width) < width - 1, start.hidden.shape)
    penalised = tensor(_flatten(not_bias.astype(float), np.ones_like(start.output), np.zeros_like(start.bias)))
    gradient, momentum, scratch = (torch.zeros_like(parameters) for _ in range(3))
    hidden, output, bias = layers(parameters)
    d_hidden, d_output, d_bias = layers(gradient)
    active, error = x.new_empty(batch, units, rows), x.new_empty(batch, 1, rows)
    active_wide, active_across = active.view(designs, -1, rows), active.transpose(1, 2)
    hidden_across, active_tall = hidden.transpose(1, 2), active_wide.transpose(1, 2)
    error_by_unit = error.expand_as(active)
    energy_decay = tensor(np.array(ADAM_DECAY[1]))  # A Python number would be wrapped anew in every step.
    generator = torch.Generator().manual_seed(seed)
    leak = LEAK.get(settings.activation)
    used, used_wide = output, output.view(designs, 1, -1)

    for step in range(1, settings.steps + 1):
        if settings.dropout:
            kept = (torch.rand(output.shape, generator=generator) >= settings.dropout) / (1 - settings.dropout)
            kept = kept.to(device)
            used = output * kept
            used_wide = used.view(designs, 1, -1)
        torch.bmm(hidden_across, x, out=active_wide)
        if leak is None:
            active.tanh_()
        else:
            torch.nn.functional.leaky_relu_(active, leak)
        # The smoothed loss has the derivative sigmoid((fit - y) / width) - tail.
        torch.baddbmm(y, used, active, alpha=sharpness, out=error).add_(bias, alpha=sharpness).sigmoid_()
        torch.addcmul(baseline, error, share, out=error)

        torch.bmm(error, active_across, out=d_output)
        torch.sum(error, 2, keepdim=True, out=d_bias)
        if leak is None:
            torch.ops.aten.tanh_backward.grad_input(error_by_unit, active, grad_input=active)
        else:
            torch.ops.aten.leaky_relu_backward.grad_input(error_by_unit, active, leak, True, grad_input=active)
        torch.bmm(x, active_tall, out=d_hidden).mul_(used_wide)
        if settings.dropout:
            d_output.mul_(kept)
        gradient.addcmul_(parameters, penalised, value=2 * settings.l2)
        if settings.l1:
            gradient.addcmul_(parameters.sign(), penalised, value=settings.l1)

        rate = settings.learning_rate * (1 + math.cos(math.pi * (step - 1) / settings.steps)) / 2
        correction = math.sqrt(1 - ADAM_DECAY[1] ** step)
        momentum.lerp_(gradient, 1 - ADAM_DECAY[0])
        energy.mul_(energy_decay).addcmul_(gradient, gradient, value=1 - ADAM_DECAY[1])
        torch.sqrt(energy, out=scratch)
        parameters.addcdiv_(momentum, scratch, value=-rate * correction / (1 - ADAM_DECAY[0] ** step))

    def array(values: torch.Tensor, like: Floats) -> Floats:
        return values.cpu().numpy().astype(np.float64).reshape(like.shape)

    return Weights(array(hidden_across, start.hidden), array(output, start.output), array(bias, start.bias))
