"""The recipes for single electrograms: those of Chen et al., and our own."""

from egmlab.learning._recipe import Method, Needs, Network, Recipe, Setting, late
from egmlab.learning._settings import RESAMPLINGS, THRESHOLD, augmentation, max_rows, training

_CHEN = "Chen et al."

TREES = Method(late("_trees.fit"), late("_trees.predict"))
TREE_SETTINGS = (
    augmentation("oversample", RESAMPLINGS),
    max_rows(1_000_000),
    Setting("trees", 150, "Rounds of boosting.", 1, 2000),
    Setting("depth", 4, "The most splits from a tree's root to a leaf.", 1, 12),
    Setting("learning_rate", 0.06, "The share of each tree that is kept.", 1e-3, 1.0),
    THRESHOLD,
)

RECIPES = (
    Recipe(
        "egm-boosted-trees",
        "electrogram",
        "Boosted trees on the markers.",
        "",
        TREE_SETTINGS,
        Needs(),
        late("_features.of_electrogram"),
        TREES,
    ),
    Recipe(
        "egm-cnn-lstm",
        "electrogram",
        "A residual network and three LSTMs on a 1.5 s crop. The paper's best has 6 stages at width 64.",
        _CHEN,
        (
            Setting("stages", 2, "Each has four residual blocks, and halves the length.", 1, 8),
            Setting("width", 64, "Channels of the first stage; every layer scales with it. Try 8 on a CPU.", 2, 64),
            Setting("lstm", True, "End with three LSTMs, or else with the mean over time."),
            Setting("fft", "off", "A second branch on the power spectrum.", choices=("off", "raw", "scaled")),
            augmentation("oversample", RESAMPLINGS),
            *training(epochs=100, patience=100),
        ),
        Needs(),
        late("_inputs.electrogram"),
        Network(late("_cnn_lstm.CnnLstm"), monitor="accuracy", fresh_draws=True),
        late("_inputs.crops"),
    ),
    Recipe(
        "egm-rules",
        "electrogram",
        "Rules on the signal between activations: normal, abnormal or unclassified.",
        _CHEN,
        (Setting("search", True, "Search the grid, or else keep the published values."), max_rows(200_000)),
        Needs(),
        late("_rules.verdicts"),
        Method(late("_rules.fit"), late("_rules.predict")),
    ),
)
