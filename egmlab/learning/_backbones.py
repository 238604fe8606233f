"""Frozen ImageNet networks under a trained head. Their layers are named as in the published weight files."""

from collections import OrderedDict
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from torch import nn

from egmlab.learning._recipe import Settings
from egmlab.learning._window import LearningError

REPOSITORIES = {"vgg16": "timm/vgg16.tv_in1k", "resnet18": "timm/resnet18.a1_in1k"}
_MEAN, _SPREAD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)  # of ImageNet's colours


def _vgg16() -> nn.Module:
    layers: list[nn.Module] = []
    inputs = 3
    for repeats, channels in ((2, 64), (2, 128), (3, 256), (3, 512), (3, 512)):
        for _ in range(repeats):
            layers += [nn.Conv2d(inputs, channels, 3, padding=1), nn.ReLU(inplace=True)]
            inputs = channels
        layers.append(nn.MaxPool2d(2))
    return nn.Sequential(OrderedDict(features=nn.Sequential(*layers)))


class _BasicBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.conv1, self.bn1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False), nn.BatchNorm2d(outputs)
        self.conv2, self.bn2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False), nn.BatchNorm2d(outputs)
        halving = [nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs)] if stride > 1 else []
        self.downsample = nn.Sequential(*halving)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return (self.bn2(self.conv2(self.bn1(self.conv1(x)).relu())) + self.downsample(x)).relu()


def _resnet18() -> nn.Module:
    layers: OrderedDict[str, nn.Module] = OrderedDict(
        conv1=nn.Conv2d(3, 64, 7, 2, 3, bias=False), bn1=nn.BatchNorm2d(64), act=nn.ReLU(), pool=nn.MaxPool2d(3, 2, 1)
    )
    for number, (inputs, outputs) in enumerate(((64, 64), (64, 128), (128, 256), (256, 512)), 1):
        layers[f"layer{number}"] = nn.Sequential(_BasicBlock(inputs, outputs), _BasicBlock(outputs, outputs))
    return nn.Sequential(layers)


class Transfer(nn.Module):
    def __init__(self, backbone: nn.Module, cells: int, hidden: int, classes: int) -> None:
        super().__init__()
        self.backbone = backbone.requires_grad_(False).eval()
        self.head = nn.Sequential(
            nn.Flatten(),
            nn.Linear(512 * cells, hidden),
            nn.ReLU(),
            nn.Linear(hidden, 128),
            nn.ReLU(),
            nn.Linear(128, classes),
        )

    def train(self, mode: bool = True) -> "Transfer":
        super().train(mode)
        self.backbone.eval()  # its batch statistics are frozen too
        return self

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        mean, spread = (images.new_tensor(values)[:, None, None] for values in (_MEAN, _SPREAD))
        return self.head(self.backbone((images - mean) / spread))


def build(shape: tuple[int, ...], classes: int, settings: Settings, *, name: str) -> nn.Module:
    _, height, width = shape
    if name == "vgg16":
        return Transfer(_vgg16(), (height // 32) * (width // 32), settings["hidden"], classes)
    return Transfer(_resnet18(), -(-height // 32) * -(-width // 32), settings["hidden"], classes)


def pretrain(network: Transfer, local: Path | None, *, name: str) -> None:
    path = _download(name) if local is None else local / f"{name}.safetensors" if local.is_dir() else local
    try:
        with safe_open(path, "pt") as file:
            network.backbone.load_state_dict({key: file.get_tensor(key) for key in network.backbone.state_dict()})
    except (OSError, SafetensorError, RuntimeError) as error:
        raise LearningError(f"The file given for {name} is missing, or holds other weights. {_advice(name)}") from error


def _download(name: str) -> Path:
    from huggingface_hub import hf_hub_download

    try:
        return Path(hf_hub_download(REPOSITORIES[name], "model.safetensors"))
    except Exception as error:  # the client's errors share no base, and all mean the same here
        raise LearningError(f"The ImageNet weights of {name} could not be downloaded. {_advice(name)}") from error


def _advice(name: str) -> str:
    return (
        "Without them this would be another method, so nothing was trained. Fetch model.safetensors from "
        f"huggingface.co/{REPOSITORIES[name]}, and put it in the folder of pretrained weights as {name}.safetensors."
    )
