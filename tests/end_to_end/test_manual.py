"""The manual's examples work, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.builders import records

ROOT = Path(__file__).parents[2]


def test_the_examples_of_the_api_run(server, tmp_path, skip_unless_ci):
    if not shutil.which("curl"):
        skip_unless_ci("curl is not installed.")
    account = server.bootstrap("manual", "reader")
    records.archive(tmp_path, "a").rename(tmp_path / "export.zip")
    env = server.env | {"API": f"{server.address}/api/v1/orgs/manual", "EGMLAB_TOKEN": account.token, "NO_PROXY": "*"}
    shells = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    printed = ""
    for language, example in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL):
        finished = subprocess.run([*shells[language], example], env=env, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        printed += finished.stdout
    assert re.search(r"Dominant frequency: (4\.0|3\.9)\d* Hz\nUsable electrograms: 10\n", printed)


def test_every_link_leads_to_a_file_and_the_readme_names_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    for page in [ROOT / "README.md", *pages]:
        links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
        assert [link for link in links if not (page.parent / link).exists()] == [], page.name
    assert [page.name for page in pages if f"docs/{page.name}" not in (ROOT / "README.md").read_text()] == []
