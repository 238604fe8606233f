"""Training one fold in a worker. Its losses go to the database, and its checkpoints to storage, as they come."""

import shutil
import time
from contextlib import nullcontext, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils import timezone

from apps.common.errors import Refused
from apps.common.storage import open_stored, scratch_folder
from apps.jobs import services as jobs
from apps.jobs.models import Job, Status
from apps.jobs.runs import Run
from apps.training import datasets, files, runs, steps
from apps.training.models import Fold
from egmlab import learning

_KEEP_CHECKPOINTS = timedelta(days=7)
_TRAINING_TO_STORING = 10  # storing checkpoints takes at most a tenth of the time
_STAGES = {"preparing": (0.0, 0.1), "training": (0.1, 0.8), "scoring": (0.9, 0.1)}  # start and share of the progress


def train(run: Run, fold: str) -> None:
    with run.transaction():
        stored = Fold.objects.select_related("run__dataset__job").get(id=fold)
        if stored.trained:
            return
        if failed := Job.objects.filter(parent=run.job.parent_id, status=Status.FAILED).first():
            raise Refused(failed.error)  # the run is lost, so this fold's hours would be too
    training = stored.run
    with scratch_folder() as folder, datasets.opened(runs.dataset_of(training)) as frozen:
        watcher = _Watcher(run, stored, folder / "checkpoint.safetensors")
        model, scores = learning.train_fold(
            frozen,
            training.recipe,
            learning.Fold.from_dict(stored.plan),
            training.settings,
            seed=training.seed,
            device=settings.EGMLAB_DEVICE,
            on_progress=watcher,
            checkpoint=watcher.checkpoint,
            pretrained=settings.EGMLAB_PRETRAINED,
        )
        is_kept = stored.role == Fold.Role.FINAL or bool(training.held_out)
        if is_kept:
            model.save(folder / "model.safetensors")
        _finish(run, stored, scores, folder / "model.safetensors" if is_kept else None)


def _finish(run: Run, fold: Fold, scores: "learning.Scores", model: Path | None) -> None:
    kept = files.replacing(files.model_folder(fold.organization_id, fold.id), model) if model else nullcontext("")
    with run.transaction(), kept as model_file:
        run.hold()
        Fold.objects.filter(id=fold.id).update(
            trained=True, scores=scores.to_dict(), history=list(scores.history), checkpoint="", model_file=model_file
        )
        files.clear(files.checkpoint_folder(fold))
        if not fold.run.folds.filter(trained=False).exists():
            jobs.start("evaluate", parent=fold.run.job, training=str(fold.run_id))


class _Watcher:
    def __init__(self, run: Run, fold: Fold, checkpoint: Path) -> None:
        self.run, self.fold, self.checkpoint = run, fold, checkpoint
        self._epochs: int | None = None
        self._store_from = 0.0
        if fold.checkpoint:
            with suppress(FileNotFoundError), open_stored(fold.checkpoint) as source, checkpoint.open("wb") as target:
                shutil.copyfileobj(source, target)

    def __call__(self, progress: "learning.Progress") -> None:
        epochs, history = len(progress.history), list(progress.history)
        if progress.stage != "preparing" and epochs != self._epochs:
            if self._epochs is None:
                self._update(history=history, resumed_after=epochs or None)
            elif progress.checkpointed and time.monotonic() >= self._store_from:
                self._store(history)
            else:
                self._update(history=history)
            self._epochs = epochs
        start, share = _STAGES[progress.stage]
        self.run.report(start + share * progress.fraction)

    def _store(self, history: list[dict[str, Any]]) -> None:
        started, folder = time.monotonic(), files.checkpoint_folder(self.fold)
        with self.run.transaction(), files.replacing(folder, self.checkpoint) as name:
            self.run.hold()
            Fold.objects.filter(id=self.fold.id).update(history=history, checkpoint=name)
        self._store_from = started + _TRAINING_TO_STORING * (time.monotonic() - started)

    def _update(self, **changes: Any) -> None:
        with steps.writing(self.run):
            Fold.objects.filter(id=self.fold.id).update(**changes)


def drop_old_checkpoints() -> None:
    """Those of runs that failed or were cancelled, and that nobody has tried again."""
    ended = Fold.objects.exclude(checkpoint="").filter(job__finished_at__lt=timezone.now() - _KEEP_CHECKPOINTS)
    for fold in ended.only("id", "organization"):
        Fold.objects.filter(id=fold.id).update(checkpoint="")
        files.clear(files.checkpoint_folder(fold))
