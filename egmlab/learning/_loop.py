"""The training loop of every network."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import nn

from egmlab.learning import _checkpoint
from egmlab.learning._feed import Feed
from egmlab.learning._metrics import macro_auc
from egmlab.learning._progress import Reporter
from egmlab.learning._recipe import Network
from egmlab.learning._runtime import choose_device, piece_size
from egmlab.learning._window import Array, LearningError

if TYPE_CHECKING:
    from egmlab.learning._model import Model


class Stepper:
    """A network on a device, with its optimizer. A step reads nothing back, so a GPU need not wait for the CPU."""

    def __init__(self, network: nn.Module, device: torch.device, learning_rate: float) -> None:
        self.network, self.device = network.to(device), device
        learned = [weights for weights in network.parameters() if weights.requires_grad]
        self.optimizer = torch.optim.Adam(learned, learning_rate, fused=device.type in ("cpu", "cuda"))
        self.mixed = device.type == "cuda"
        self.scaler = torch.amp.GradScaler("cuda", enabled=self.mixed)

    def step(self, inputs: Array, labels: Array) -> torch.Tensor:
        x, y = torch.from_numpy(inputs).to(self.device), torch.from_numpy(labels).to(self.device)
        self.optimizer.zero_grad()
        size, total = piece_size(self.network, x), x.new_zeros(())
        for piece, truth in zip(x.split(size), y.split(size), strict=True):
            with torch.autocast("cuda", torch.float16, enabled=self.mixed):
                loss = nn.functional.cross_entropy(self.network(piece), truth, reduction="sum") / len(x)
            self.scaler.scale(loss).backward()
            total += loss.detach()
        self.scaler.step(self.optimizer)
        self.scaler.update()
        return total


def train(
    model: "Model",
    feed: Feed,
    validate: Callable[[], tuple[Array, Array]] | None,
    *,
    seed: int,
    device: str | None,
    report: Reporter,
    cpu_clock: Callable[[], float],
    checkpoint: tuple[Path, str] | None,
    pretrained: Path | None,
) -> float:
    """Give the model its network, at the best epoch. Returns the seconds spent, with those before any resumption."""
    design, settings, place = model.recipe._learner, model.settings, choose_device(device)
    assert isinstance(design, Network)
    clock = cpu_clock if place.type == "cpu" else time.perf_counter
    epochs = settings["epochs"] if validate else min(settings["epochs"], settings["fixed_epochs"])
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = design.build(model._shape, len(model.classes), settings)
        if design.pretrain:
            design.pretrain(network, pretrained)
        stepper = Stepper(network, place, settings["learning_rate"])
        model._network, model._device = network, str(place)
        state = _checkpoint.resume(checkpoint, stepper)
        report.history = history = state.history
        started = clock() - state.seconds
        while len(history) < epochs and len(history) - _best_epoch(history) < settings["patience"]:
            epoch = len(history)
            torch.manual_seed(seed + 1 + epoch)
            report("training", epoch / epochs)
            network.train()
            losses = []
            for inputs, labels, done in feed.batches(settings["batch_size"], epoch=epoch, fresh=design.fresh_draws):
                losses.append(stepper.step(inputs, labels))
                report("training", (epoch + done) / epochs)
            loss = float(torch.stack(losses).mean())
            if not math.isfinite(loss):
                raise LearningError(f"Training diverged in epoch {epoch + 1}. Try a lower learning_rate.")
            network.eval()
            history.append({"epoch": epoch + 1, "loss": loss, **_validation(validate, design.monitor)})
            if validate and _best_epoch(history) == len(history):
                state.best = {name: value.detach().to("cpu", copy=True) for name, value in network.state_dict().items()}
            state.seconds = clock() - started
            if checkpoint:
                _checkpoint.save(checkpoint, stepper, state)
            report("training", len(history) / epochs, checkpointed=checkpoint is not None)
    if state.best:
        network.load_state_dict(state.best)
    network.eval().zero_grad()
    model._training["best_epoch"] = _best_epoch(history)
    return state.seconds


def _validation(validate: Callable[[], tuple[Array, Array]] | None, monitor: str) -> dict[str, float | None]:
    if validate is None:
        return {"validation_loss": None, "validation_score": None}
    probabilities, labels = validate()
    surprise = -np.log(np.maximum(probabilities[np.arange(len(labels)), labels], 1e-30))
    # Each class weighs the same, as in the balanced training loss beside which this is drawn.
    loss = float(np.mean([surprise[labels == label].mean() for label in np.unique(labels)]))
    if monitor == "auc":
        score = macro_auc(probabilities, labels)
    else:
        score = float((probabilities.argmax(axis=1) == labels).mean()) if monitor == "accuracy" else -loss
    return {"validation_loss": loss, "validation_score": score}


def _best_epoch(history: list[dict[str, Any]]) -> int:
    """From 1. The loss settles a tie; without validation it is the last."""
    if not history or history[0]["validation_loss"] is None:
        return len(history)
    return max(history, key=lambda epoch: (epoch["validation_score"], -epoch["validation_loss"]))["epoch"]
