"""All that a network's training needs to go on after an epoch, in one safetensors file."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file

if TYPE_CHECKING:
    from egmlab.learning._loop import Stepper

_FORMAT = "egmlab-checkpoint-1"


@dataclass
class State:
    history: list[dict[str, Any]] = field(default_factory=list)
    best: dict[str, torch.Tensor] = field(default_factory=dict)
    seconds: float = 0.0


def save(checkpoint: tuple[Path, str], stepper: "Stepper", state: State) -> None:
    path, run = checkpoint
    groups = {"network": stepper.network.state_dict(), "best": state.best}
    groups |= {f"adam{index}": moments for index, moments in stepper.optimizer.state_dict()["state"].items()}
    tensors = {
        f"{group}/{name}": value.detach().cpu().contiguous()
        for group, members in groups.items()
        for name, value in members.items()
    }
    facts = {"history": state.history, "seconds": state.seconds, "scaler": stepper.scaler.state_dict()}
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        save_file(tensors, partial, {"format": _FORMAT, "run": run, "facts": json.dumps(facts)})
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def resume(checkpoint: tuple[Path, str] | None, stepper: "Stepper") -> State:
    """A file that is missing, damaged or another run's means a fresh start, which gives the same result."""
    if checkpoint is None:
        return State()
    groups: dict[str, dict[str, torch.Tensor]] = {}
    try:
        with safe_open(checkpoint[0], "pt") as file:
            about = file.metadata() or {}
            if (about.get("format"), about.get("run")) != (_FORMAT, checkpoint[1]):
                return State()
            for key in file.keys():  # noqa: SIM118
                group, name = key.split("/", 1)
                groups.setdefault(group, {})[name] = file.get_tensor(key).clone()
        facts = json.loads(about["facts"])
    except (OSError, SafetensorError, ValueError):
        return State()
    stepper.network.load_state_dict(groups["network"])
    moments = {int(group[4:]): members for group, members in groups.items() if group.startswith("adam")}
    stepper.optimizer.load_state_dict(stepper.optimizer.state_dict() | {"state": moments})
    if facts["scaler"]:
        stepper.scaler.load_state_dict(facts["scaler"])
    return State(facts["history"], groups.get("best", {}), facts["seconds"])
