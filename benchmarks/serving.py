"""A live prediction through the REST API, beside the bare model and the 2.5 s that its window took to record.

The request passes through Django whole: the token, the organization's scope, the JSON, the model and the reply.
"""

import json
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from egmlab import learning
from egmlab.simulation import FS, simulate_sites

RECIPES = ("site-ring", "matrix-lenet-4x3")
_CALLS = 50


def _times_ms(call: Callable[[], object]) -> tuple[float, float]:
    """The median CPU time, and the shortest time on the clock, which has PostgreSQL's too."""
    call()
    spent = []
    for _ in range(_CALLS):
        started = time.process_time(), time.perf_counter()
        call()
        spent.append((time.process_time() - started[0], time.perf_counter() - started[1]))
    cpu, clock = 1000 * np.array(spent).T
    return float(np.median(cpu)), float(clock.min())


def _trained(folder: Path, recipe: str, windows: list[learning.Window]) -> Path:
    """What it has learned does not bear on its speed."""
    with learning.DatasetWriter(folder / "sites.h5", "site") as writer:
        for number, window in enumerate(windows):
            writer.add(window, id=number, patient=number // 4, label="ab"[number % 2], simulated=True)
    with learning.Dataset(folder / "sites.h5") as sites:
        model, _ = learning.train_fold(sites, recipe, learning.plan_folds(sites).final, {"epochs": 1}, device="cpu")
    model.save(folder / recipe)
    return folder / recipe


def _measure(folder: Path) -> None:
    from django.test import Client

    from apps.accounts import services as accounts
    from apps.organizations.tenancy import organization_scope

    member = accounts.bootstrap("bench", "bench").membership
    with organization_scope(member.organization):
        token = accounts.issue_token(member, "benchmark")[1]
    client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})
    windows = [learning.Window(site.bipoles, FS) for site in simulate_sites(number=1, sites=8, seed=0)]
    body = json.dumps({"windows": [{"signals": windows[0].signals.astype(float).round(3).tolist(), "fs": FS}]})

    def ask(model: str) -> None:
        reply = client.post(f"/api/v1/orgs/bench/models/{model}/predict/", body, content_type="application/json")
        assert reply.status_code == 200, reply.content

    for recipe in RECIPES:
        path = _trained(folder, recipe, windows)
        with path.open("rb") as file:
            model = client.post("/api/v1/orgs/bench/models/import/", {"file": file}).json()["id"]
        bare, _ = _times_ms(partial(learning.load_model(path).predict, windows[:1]))
        cpu, clock = _times_ms(partial(ask, model))
        print(
            f"{recipe}, a simulated site: a request takes {cpu:.1f} ms of CPU, {cpu / bare:.1f} times the bare "
            f"model's {bare:.1f} ms; the quickest took {clock:.1f} ms in all, 1/{2500 / clock:.0f} of its window"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("DATABASE_URL", "DATABASE_ADMIN_URL", "REDIS_URL", "EGMLAB_S3_BUCKET"):
            os.environ.pop(name, None)
        os.environ["EGMLAB_HOME"] = str(Path(folder) / "home")
        from egmlab_server.embedded import services

        with services():
            _measure(Path(folder))


if __name__ == "__main__":
    main()
