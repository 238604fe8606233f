"""The recipes for sites: those of Ghrissi et al., and our own two."""

from collections.abc import Callable
from typing import Any

from egmlab.learning._recipe import Method, Needs, Network, Recipe, Setting, late, stack
from egmlab.learning._recipes_electrograms import TREE_SETTINGS, TREES
from egmlab.learning._settings import RESAMPLINGS, THRESHOLD, augmentation, max_rows, training
from egmlab.recording import Layout

_2020, _2021 = "Ghrissi et al. (2020)", "Ghrissi et al. (2021)"
_MANY_PATHS = (Layout.OCTARAY, Layout.GRID)

_NETWORK = (augmentation(), *training())
_LDA = (augmentation(), max_rows(20_000, 100_000), THRESHOLD)
_SVM = (
    augmentation(),
    max_rows(10_000, 30_000),
    Setting("c", 1.0, "The cost of a margin error.", 1e-4, 1e4),
    THRESHOLD,
)
_PCA_SVM = (*_SVM, Setting("variance", 0.95, "The share of the variance that PCA keeps.", 0.1, 0.999))
_IMAGE = (
    *_NETWORK,
    Setting("height", 389, "Of the image, in pixels.", 32, 512),
    Setting("width", 515, "Of the image, in pixels.", 32, 1024),
)
_TRANSFER = (*_IMAGE, Setting("hidden", 1024, "Units in the first dense layer.", 8, 1024))

_lda = Method(late("_classical.fit_lda"), late("_classical.predict"))
_mlr = Network(late("_networks.logistic"))
_shallow_cnn = Network(late("_networks.shallow_cnn"))


def _svm(kernel: str, *, holds: bool) -> Method:
    return Method(late("_classical.fit_svm", kernel=kernel), late("_classical.predict"), holds_training_signals=holds)


def _lenet(leads: int, samples: int) -> Network:
    return Network(late("_networks.lenet", kernel=(leads, samples)))


def _transfer(backbone: str) -> Network:
    return Network(late("_backbones.build", name=backbone), pretrain=late("_backbones.pretrain", name=backbone))


def _vavp(name: str, summary: str, paper: str, settings: tuple[Setting, ...], learner: Network | Method) -> Recipe:
    return Recipe(name, "site", summary, paper, settings, Needs(), late("_inputs.vavp"), learner, stack)


def _histogram(name: str, summary: str, settings: tuple[Setting, ...], learner: Network | Method) -> Recipe:
    steps = late("_inputs.vavp"), learner, late("_inputs.histograms"), late("_inputs.histogram_top")
    return Recipe(name, "site", summary, _2020, settings, Needs(), *steps)


def _leads(
    name: str, summary: str, settings: tuple[Setting, ...], learner: Network, present: Callable[..., Any]
) -> Recipe:
    needs = Needs(min_rows=3, max_places=10, refused_layouts=_MANY_PATHS)
    paper = "" if name == "image3d-resnet18" else _2021
    return Recipe(name, "site", summary, paper, settings, needs, late("_inputs.matrix"), learner, present)


_matrix, _image, _image3d = late("_inputs.circular"), late("_images.flat"), late("_images.rotated")

RECIPES = (
    Recipe(
        "site-ring",
        "site",
        "A small network that follows the delays between neighbouring bipoles round the catheter.",
        "",
        (augmentation("oversample", RESAMPLINGS), *training(rate=3e-3, batch=64)),
        Needs(min_rows=3, max_places=20, refused_layouts=_MANY_PATHS),
        late("_ring_input.links"),
        Network(late("_ring.RingNetwork")),
    ),
    Recipe(
        "site-boosted-trees",
        "site",
        "Boosted trees on the bipoles' markers, the dispersion detector's findings and the VAVp statistics.",
        "",
        TREE_SETTINGS,
        Needs(min_rows=3),
        late("_features.of_site"),
        TREES,
    ),
    _vavp("vavp-lda", "Linear discriminant analysis of VAVp.", _2020, _LDA, _lda),
    _vavp("vavp-svm", "An RBF support vector machine on VAVp.", _2020, _SVM, _svm("rbf", holds=True)),
    _vavp("vavp-cnn", "One convolution on VAVp, without pooling.", _2020, _NETWORK, _shallow_cnn),
    _histogram("histogram-lda", "Linear discriminant analysis of the VAVp histogram.", _LDA, _lda),
    _histogram("histogram-svm", "An RBF support vector machine on the VAVp histogram.", _SVM, _svm("rbf", holds=True)),
    _histogram("histogram-cnn", "One convolution on the VAVp histogram.", _NETWORK, _shallow_cnn),
    _leads("matrix-mlr", "Logistic regression on the 12 x 2500 matrix.", _NETWORK, _mlr, _matrix),
    _leads("matrix-lenet-4x3", "LeNet-STD on the matrix, 4 leads by 3 samples.", _NETWORK, _lenet(4, 3), _matrix),
    _leads("matrix-lenet-4x200", "LeNet-STD on the matrix, 4 leads by 200 samples.", _NETWORK, _lenet(4, 200), _matrix),
    _leads("matrix-lenet-4x300", "LeNet-STD on the matrix, 4 leads by 300 samples.", _NETWORK, _lenet(4, 300), _matrix),
    _leads("image-mlr", "Logistic regression on a plot of the leads.", _IMAGE, _mlr, _image),
    _leads("image-lenet-3x3", "LeNet-STD on a plot of the leads.", _IMAGE, _lenet(3, 3), _image),
    _leads("image3d-vgg16", "Frozen ImageNet VGG16 on three plots.", _TRANSFER, _transfer("vgg16"), _image3d),
    _leads("image3d-resnet18", "Frozen ImageNet ResNet-18 on three plots.", _TRANSFER, _transfer("resnet18"), _image3d),
    _vavp("vavp-pca-svm-linear", "PCA of VAVp, then a linear SVM.", _2021, _PCA_SVM, _svm("linear", holds=False)),
    _vavp("vavp-pca-svm-rbf", "PCA of VAVp, then an RBF SVM.", _2021, _PCA_SVM, _svm("rbf", holds=True)),
    _vavp("vavp-mlr", "Logistic regression on VAVp.", _2021, _NETWORK, _mlr),
    _vavp("vavp-cnn1d", "One convolution and pooling on VAVp.", _2021, _NETWORK, Network(late("_networks.cnn1d"))),
)
