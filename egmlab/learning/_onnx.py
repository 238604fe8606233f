"""A network as an ONNX file."""

import copy
import io
import json
import warnings
from pathlib import Path
from typing import Any

import onnx
import torch
from torch import nn


def export(network: nn.Module, shape: tuple[int, ...], description: dict[str, Any], path: Path) -> None:
    whole = nn.Sequential(copy.deepcopy(network).cpu(), nn.Softmax(dim=1)).eval()
    written: Any = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        # The tracing exporter takes a fraction of a second, and needs no further package.
        torch.onnx.export(
            whole,
            (torch.zeros(1, *shape),),
            written,
            input_names=["inputs"],
            output_names=["probabilities"],
            dynamic_axes={"inputs": {0: "windows"}, "probabilities": {0: "windows"}},
            opset_version=17,
            dynamo=False,
        )
    graph = onnx.load_from_string(written.getvalue())
    onnx.helper.set_model_props(graph, {"egmlab": json.dumps(description)})
    onnx.save(graph, path, format="protobuf")
