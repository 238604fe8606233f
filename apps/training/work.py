from apps.training import comparisons, datasets, exchange, folds, retraining, runs, schedules, scoring

HANDLERS = {
    "freeze_dataset": datasets.freeze,
    "training": runs.plan,
    "train": folds.train,
    "evaluate": runs.conclude,
    "comparison": comparisons.compare,
    "validation": exchange.validate,
    "retraining": retraining.retrain,
    "plan_scoring": scoring.plan,
    "score": scoring.score,
    "score_by_network": scoring.score,
}
CHORES = [folds.drop_old_checkpoints]
TICKS = [schedules.start_those_due]
