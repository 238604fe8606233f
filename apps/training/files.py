"""This app's stored files. Each has a folder of its own, and a name that is never used twice, so that a worker that
was given up for dead cannot write over its successor's file."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from django.core.files.storage import default_storage
from django.db import transaction

from apps.common.storage import store
from apps.files.services import discard
from apps.training.models import Dataset, Fold


def dataset_folder(dataset: Dataset) -> str:
    return f"{dataset.organization_id}/datasets/{dataset.id}"


def checkpoint_folder(fold: Fold) -> str:
    return f"{fold.organization_id}/checkpoints/{fold.id}"


def model_folder(organization_id: uuid.UUID, maker_id: uuid.UUID) -> str:
    return f"{organization_id}/models/{maker_id}"


@contextmanager
def replacing(folder: str, path: Path) -> Iterator[str]:
    """Inside a transaction, store the file in place of the folder's others. Gives its name to a block that records
    it; if that fails, the file goes again."""
    name = f"{folder}/{uuid.uuid4().hex}{path.suffix}"
    clear(folder)
    try:
        store(name, path)
        yield name
    except BaseException:
        default_storage.delete(name)
        raise


def clear(folder: str) -> None:
    """Delete what is in the folder now, if the transaction commits. That includes what a killed worker left there."""
    try:
        names = [f"{folder}/{name}" for name in default_storage.listdir(folder)[1]]
    except FileNotFoundError:
        return
    discard(*names)
    for name in names:
        transaction.on_commit(partial(default_storage.delete, name), robust=True)
