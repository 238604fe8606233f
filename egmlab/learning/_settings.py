"""The settings that many recipes share."""

from egmlab.learning._recipe import Setting

AUGMENTATIONS = ("oversample", "undersample", "lead-shift", "time-shift", "time-reversal", "none")
RESAMPLINGS = ("oversample", "undersample", "none")

THRESHOLD = Setting(
    "threshold",
    "fitted",
    "With two classes: where the validation patients' F1 is best, or at a probability of one half.",
    choices=("fitted", "half"),
)


def augmentation(default: str = "oversample", choices: tuple[str, ...] = AUGMENTATIONS) -> Setting:
    return Setting("augmentation", default, "How the classes of the training part are made equal.", choices=choices)


def max_rows(default: int, most: int = 5_000_000) -> Setting:
    text = "The most training examples to hold in memory; beyond it, a random sample of each class."
    return Setting("max_rows", default, text, 10, most)


def training(epochs: int = 50, patience: int = 5, rate: float = 1e-3, batch: int = 32) -> tuple[Setting, ...]:
    """What the training loop reads."""
    return (
        Setting("epochs", epochs, "The most passes over the training part.", 1, 1000),
        Setting("patience", patience, "Stop after this many epochs without a better validation figure.", 1, 1000),
        Setting("fixed_epochs", 10, "The most epochs when no patient can be spared for validation.", 1, 1000),
        Setting("batch_size", batch, "Examples in each step.", 2, 1024),
        Setting("learning_rate", rate, "Adam's step size.", 1e-6, 1.0),
        THRESHOLD,
    )
