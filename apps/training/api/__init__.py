from apps.training.api import registry, runs, schedules

ROUTES = [
    ("recipes", runs.Recipes),
    ("datasets", runs.Datasets),
    ("training-runs", runs.TrainingRuns),
    ("comparisons", runs.Comparisons),
    ("models", registry.Models),
    ("validations", registry.Validations),
    ("predictions", registry.Predictions),
    ("schedules", schedules.Schedules),
    ("retrainings", schedules.Retrainings),
]
