"""A million electrograms over 400 patients: how long pages take beside a tenth of that, and twenty clients at once.

One simulated patient is uploaded, and its rows are copied in SQL. Times are by the clock, so use an idle machine.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.hospital import seconds, signed_in
from egmlab.simulation import write_export
from tests.support.server import Account, Server

PATIENTS, ELECTROGRAMS = 400, 1_000_000
CLIENTS, ROUNDS = 20, 5
# Each table that is copied, with its columns that hold the ids of copied rows.
_COPIED = {
    "patients_patient": (),
    "procedures_procedure": ("patient_id",),
    "procedures_channel": ("procedure_id",),
    "procedures_recording": ("procedure_id",),
    "procedures_segment": ("procedure_id", "recording_id", "channel_id", "site_id"),
    "procedures_map": ("procedure_id",),
    "procedures_mappingpoint": ("map_id", "recording_id", "segment_id"),
    "analysis_markers": ("segment_id", "current_for_id"),
    "analysis_sitemarkers": ("segment_id", "current_for_id"),
}
_LISTS = ("patients/", "procedures/", "segments/", "mapping-points/")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(Path(scratch)).start()
        try:
            _measure(server, Path(scratch))
        finally:
            server.stop()


def _measure(server: Server, scratch: Path) -> None:
    big, small = server.bootstrap("big", "big"), server.bootstrap("small", "small")
    small.upload(write_export(scratch, number=1, sites=10))
    a_window = small.get("segments/", kind="electrogram")["count"] / 10
    windows = -int(-ELECTROGRAMS / PATIENTS // a_window)
    [patient] = big.upload(write_export(scratch, number=2, sites=windows))["patients"]
    times, have = [], 1
    with server.database(autocommit=True) as database:
        _keep_originals(database, big.get("")["id"])
        for patients in (PATIENTS // 10, PATIENTS):
            _copy(database, have, have := patients)
            times.append(_times(big, patient))
            print(f"Measured with {patients} patients.", flush=True)
        size = database.execute("SELECT pg_database_size('egmlab')").fetchone()[0]
    print(f"{PATIENTS * windows * a_window:,.0f} simulated electrograms take {size / 1e9:.1f} GB in PostgreSQL.")
    print(f"{'':28}{PATIENTS // 10:>5} patients{PATIENTS:>5} patients")
    for name, tenth in times[0].items():
        print(f"{name:28}{tenth:>12.3f} s{times[1][name]:>12.3f} s{times[1][name] / tenth:>7.1f}x")
    _crowd([big, small])


def _keep_originals(database: Any, organization: str) -> None:
    database.execute("SET session_replication_role = replica")  # the copies' foreign keys need no checking
    for table in _COPIED:
        database.execute(
            f"CREATE TEMP TABLE first_{table} AS SELECT * FROM {table} WHERE organization_id = '{organization}'"
        )


def _copy(database: Any, have: int, wanted: int) -> None:
    for table, keys in _COPIED.items():
        columns = [column.name for column in database.execute(f"SELECT * FROM {table} LIMIT 0").description]
        changed = {key: f"md5({key} || '/' || copy)::uuid" for key in ("id", *keys)} | {"pseudonym": "'P-' || copy"}
        values = ", ".join(changed.get(name, f'"{name}"') for name in columns)
        database.execute(
            f"INSERT INTO {table} SELECT {values} FROM generate_series({have}, {wanted - 1}) copy, first_{table}"
        )
    database.execute("VACUUM ANALYZE")


def _times(account: Account, patient: str) -> dict[str, float]:
    label_set = account.post("label-sets/", {"name": str(time.time()), "kind": "electrogram", "classes": ["a", "b"]})
    sample = {"label_set": label_set["id"], "raters": [account.user], "selection": "sample", "size": 1000}
    round = account.post("rounds/", sample)
    with signed_in(account) as site:
        pages = {
            "a patient's page": f"patients/patient/{patient}/",
            "the page of patients": "patients/patient/",
            "the page of signals": "procedures/segment/",
            "the page of mapping points": "procedures/mappingpoint/",
        }
        calls: dict[str, Callable[[], object]] = {
            **{name: lambda page=page: site.get(f"/admin/{page}").raise_for_status() for name, page in pages.items()},
            **{f"GET {route}": lambda route=route: account.get(route) for route in _LISTS},
            "the next segment to review": lambda: account.post(f"rounds/{round['id']}/next/"),
        }
        times = {name: statistics.median(seconds(call) for _ in range(9)) for name, call in calls.items()}
    cohort = account.post("cohorts/", {"name": "Everyone"})
    return times | {"a cohort's first report": seconds(lambda: _report(account, cohort["id"]))}


def _report(account: Account, cohort: str) -> None:
    while (reply := account.request("GET", f"cohorts/{cohort}/report/")).status_code == 202:
        time.sleep(0.5)
    assert reply.raise_for_status().json()["status"] == "done"


def _crowd(accounts: list[Account]) -> None:
    own = {account.slug: {row["id"] for row in account.rows("patients/")} for account in accounts}

    def browse(account: Account) -> list[tuple[bool, int]]:
        seen = []
        for route in _LISTS * ROUNDS:
            reply = account.request("GET", route)
            patients = {row.get("patient", row["id"]) for row in reply.json().get("results", [])}
            seen.append((reply.status_code != 200 or not patients, len(patients - own[account.slug])))
        return seen

    began = time.monotonic()
    with ThreadPoolExecutor(CLIENTS) as pool:
        replies = [reply for each in pool.map(browse, accounts * (CLIENTS // len(accounts))) for reply in each]
    errors, foreign = map(sum, zip(*replies, strict=True))
    print(
        f"{CLIENTS} clients of two organizations: {len(replies)} requests in {time.monotonic() - began:.0f} s, "
        f"{errors} errors, {foreign} rows of the other's."
    )
