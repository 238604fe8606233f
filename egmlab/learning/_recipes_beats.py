"""The recipes for heartbeats: ArrhyNet, and our own. `beat_windows` makes the windows that they take."""

from egmlab.learning._recipe import Needs, Network, Recipe, Setting, late
from egmlab.learning._settings import RESAMPLINGS, augmentation, training
from egmlab.learning._window import Window

_NEEDS = Needs(min_seconds=0.5, min_fs=100)
_TWENTY_EPOCHS = Setting("fixed_epochs", 20, "The most epochs when no patient can be spared for validation.", 1, 1000)
_feature_names = late("_beat_windows.feature_names")


class _FromFeatures(Recipe):
    def unfit(self, window: Window) -> str:
        if not window.features.keys() >= set(_feature_names()):
            return f"{self.name} judges a beat against the rest of its recording: make its windows by beat_windows."
        return super().unfit(window)

    def _trial_window(self) -> Window:
        window = super()._trial_window()
        window.features = dict.fromkeys(_feature_names(), 0.0)
        return window


RECIPES = (
    _FromFeatures(
        "beat-context",
        "beat",
        "A small network on the beat's timing and shape against the patient's normal beats, as in the shipped model.",
        "",
        (
            Setting("noise", 0.15, "Added to each feature in training, in standard deviations.", 0.0, 2.0),
            augmentation("none", RESAMPLINGS),
            *training(epochs=20, patience=3, rate=2e-3, batch=128),
        ),
        _NEEDS,
        late("_beat_windows.context"),
        Network(late("_beat_networks.context"), fresh_draws=True),
        late("_beat_windows.standardized"),
        late("_beat_windows.moments"),
    ),
    Recipe(
        "beat-arrhynet",
        "beat",
        "Six convolutions on 556 ms of one lead. It sees neither the rhythm nor the patient's usual beat.",
        "Aphale et al.",
        (
            Setting("wavelet", False, "Give it the beat's Daubechies coefficients (db4, 3 levels), not its samples."),
            Setting("quota", 1.0, "The size of the training part after SMOTE, as a multiple of the paper's.", 1e-3, 20),
            *(_TWENTY_EPOCHS if each.name == "fixed_epochs" else each for each in training(epochs=20, patience=20)),
        ),
        _NEEDS,
        late("_arrhynet.beat"),
        Network(late("_beat_networks.arrhynet"), monitor="loss"),
        _resample=late("_arrhynet.balanced"),
    ),
)
