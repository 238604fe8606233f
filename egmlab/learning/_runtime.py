"""A trained network: its device, its answers, and its weights as plain arrays."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn

from egmlab.learning._window import Array, Arrays, LearningError

_PIECE = 4


class InPieces(nn.Sequential):
    """A network whose layers give megabytes for each example, and in which no example affects another.

    On the CPU it takes a few examples at a time: fetching fresh memory for a whole batch costs more than the sums.
    """


def piece_size(network: nn.Module, batch: torch.Tensor) -> int:
    return _PIECE if isinstance(network, InPieces) and batch.device.type == "cpu" else len(batch)


def choose_device(name: str | None) -> torch.device:
    if name is None:
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        return torch.empty(0, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        raise LearningError(f"This machine has no device {name!r:.40}.") from error


def probabilities(network: nn.Module, inputs: Array, device: str) -> Array:
    batch = torch.from_numpy(inputs).to(device)
    with torch.no_grad():
        logits = torch.cat([network(piece) for piece in batch.split(piece_size(network, batch))])
    # In single precision, confident answers would all round to 1 and lose their order.
    return logits.cpu().double().softmax(dim=1).numpy()


def count_parameters(network: nn.Module) -> int:
    return sum(weights.numel() for weights in network.parameters() if weights.requires_grad)


def to_arrays(network: nn.Module) -> Arrays:
    return {name: value.detach().cpu().contiguous().numpy() for name, value in network.state_dict().items()}


def from_arrays(build: Callable[[], nn.Module], arrays: Arrays) -> nn.Module:
    """Built without memory first, so that a file's header cannot ask for more than the file holds."""
    with torch.device("meta"):
        network = build()
    weights = {name: torch.from_numpy(np.array(array)) for name, array in arrays.items()}
    wanted = {name: (value.shape, value.dtype) for name, value in network.state_dict().items()}
    if {name: (value.shape, value.dtype) for name, value in weights.items()} != wanted:
        raise LearningError("The model file's weights are not those of its recipe.")
    network.load_state_dict(weights, assign=True)
    return network.eval()
