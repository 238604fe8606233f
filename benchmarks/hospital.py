"""A real server for the benchmarks that need one, and what an upload or a page costs it."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from tests.support.server import Account, Server


@dataclass
class Cost:
    clock_s: float = 0
    cpu_s: float = 0  # of every process: web, workers, PostgreSQL and Redis
    worker_mb: float = 0


@contextmanager
def hospital(folder: Path, workers: int) -> Iterator[Account]:
    folder.mkdir()
    server = Server(folder, EGMLAB_WORKERS=str(workers)).start()
    try:
        yield server.bootstrap("benchmark", "benchmark")
    finally:
        server.stop()


def upload(account: Account, path: Path) -> Cost:
    with _watching(account.server) as cost:
        route = f"uploads/{account.send(path)['id']}/"
        while (state := account.get(route))["status"] in ("queued", "running"):
            time.sleep(0.5)
        assert state["status"] == "done", state["error"]
        account.get(f"patients/{state['patients'][0]}/results/")
    return cost


@contextmanager
def _watching(server: Server) -> Iterator[Cost]:
    cost, over = Cost(), threading.Event()

    def cpu_seconds() -> float:
        total = 0.0
        for process in server.descendants():
            with suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:4])  # with the children that have ended
        return total

    def watch_memory() -> None:
        while not over.wait(1):
            for process in server.descendants():
                with suppress(psutil.NoSuchProcess, FileNotFoundError, IndexError):
                    if "worker" in process.cmdline():
                        peak_kb = Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
                        cost.worker_mb = max(cost.worker_mb, int(peak_kb) * 1024 / 1e6)

    watcher = threading.Thread(target=watch_memory)
    watcher.start()
    began, used = time.monotonic(), cpu_seconds()
    try:
        yield cost
        cost.clock_s, cost.cpu_s = time.monotonic() - began, cpu_seconds() - used
        time.sleep(1.5)
    finally:
        over.set()
        watcher.join()


def signed_in(account: Account) -> httpx.Client:
    site = httpx.Client(base_url=account.server.address, trust_env=False, timeout=600)
    token = re.findall(r'name="csrfmiddlewaretoken" value="(\w+)"', site.get("/admin/login/").text)[0]
    form = {"username": account.user, "password": account.password, "csrfmiddlewaretoken": token}
    assert site.post("/admin/login/", data=form).is_redirect
    return httpx.Client(base_url=account.server.address, trust_env=False, timeout=600, cookies=site.cookies)


def seconds(work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return time.monotonic() - began
