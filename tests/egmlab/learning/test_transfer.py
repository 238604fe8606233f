import huggingface_hub
import pytest
import torch
from safetensors.torch import load_file, save_file
from sklearn.datasets import load_sample_image

from egmlab import learning
from egmlab.learning import LearningError, _backbones

SMALL = {"height": 40, "width": 64, "hidden": 16, "epochs": 3, "batch_size": 4}
DAISY = 985  # of ImageNet's 1,000 classes, the nearest to the photograph's dahlia


@pytest.fixture(scope="module")
def resnet_file(skip_unless_ci):
    try:
        return _backbones._download("resnet18")
    except LearningError:
        skip_unless_ci("The weights of ResNet-18 could not be downloaded.")


def test_our_resnet_with_the_published_weights_recognises_a_flower(resnet_file):
    network, weights = _backbones.build((3, 214, 214), 2, {"hidden": 8}, name="resnet18"), load_file(resnet_file)
    _backbones.pretrain(network, resnet_file, name="resnet18")
    network.head = torch.nn.AdaptiveAvgPool2d(1)
    photo = torch.tensor(load_sample_image("flower.jpg")[::2, 106:534:2]).permute(2, 0, 1)[None] / 255
    logits = weights["fc.weight"] @ network(photo).flatten() + weights["fc.bias"]
    assert DAISY in logits.topk(5).indices


def test_the_head_learns_and_the_downloaded_backbone_stays_frozen(resnet_file, sites):
    model, scores = learning.train_fold(
        sites, "image3d-resnet18", learning.hold_out(sites, ["p0"]), SMALL, device="cpu"
    )
    assert scores.predicted.tolist() == [0, 1, 0, 1, 0]
    published = load_file(resnet_file)
    assert all(torch.equal(value, published[name]) for name, value in model._network.backbone.state_dict().items())


def test_the_layers_of_vgg16_are_numbered_as_in_torchvision():
    with torch.device("meta"):
        backbone = _backbones.build((3, 32, 32), 2, {"hidden": 8}, name="vgg16").backbone
    numbers = (0, 2, 5, 7, 10, 12, 14, 17, 19, 21, 24, 26, 28)
    assert list(backbone.state_dict()) == [f"features.{n}.{part}" for n in numbers for part in ("weight", "bias")]
    assert sum(each.numel() for each in backbone.parameters()) == 14_714_688


def test_without_its_weights_vgg16_says_so_and_trains_nothing(sites, monkeypatch, tmp_path):
    def offline(*_):
        raise ConnectionError

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    save_file({"other": torch.zeros(1)}, tmp_path / "vgg16.safetensors")
    for local, reason in ((None, "could not be downloaded"), (tmp_path, "holds other weights")):
        with pytest.raises(LearningError, match=f"{reason}.*nothing was trained.*timm/vgg16"):
            learning.train_fold(sites, "image3d-vgg16", learning.hold_out(sites, ["p0"]), SMALL, pretrained=local)
