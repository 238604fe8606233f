"""The one folder in which a server keeps everything: `EGMLAB_HOME`, by default `~/.egmlab`."""

import json
import os
import re
import secrets
import tempfile
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

# A socket's whole path may have about 100 characters, and URLs and libpq give some signs a meaning.
_PLAIN_SHORT_PATH = re.compile(r"[A-Za-z0-9_./-]{1,80}")


class Home:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.mkdir(mode=0o700, parents=True, exist_ok=True)

    def folder(self, name: str) -> Path:
        """A folder that only this user can enter, whatever the permissions of the home itself."""
        folder = self.path / name
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder

    @cached_property
    def sockets(self) -> str:
        """A short path to the folder of sockets, valid in this process and its forks."""
        folder = self.folder("run")
        if _PLAIN_SHORT_PATH.fullmatch(str(folder)) or not Path("/proc/self/fd").is_dir():
            return str(folder)
        return f"/proc/self/fd/{os.open(folder, os.O_RDONLY)}"

    def secret(self, name: str) -> str:
        """One of the secrets that are made at first use."""
        file = self.path / "secrets.json"
        if not file.exists():
            with tempfile.NamedTemporaryFile("w", dir=self.path) as draft:
                json.dump({key: secrets.token_urlsafe(48) for key in ("secret_key", "master_key")}, draft)
                draft.flush()
                os.fsync(draft.fileno())
                with suppress(FileExistsError):  # another process was first, and its secrets count
                    os.link(draft.name, file)
        return str(json.loads(file.read_text())[name])

    def replace_secrets(self, secrets: dict[str, str]) -> None:
        with tempfile.NamedTemporaryFile("w", dir=self.path, delete=False) as draft:
            json.dump(secrets, draft)
            draft.flush()
            os.fsync(draft.fileno())
        Path(draft.name).replace(self.path / "secrets.json")


@cache
def home() -> Home:
    return Home(Path(os.environ.get("EGMLAB_HOME") or "~/.egmlab").expanduser().resolve())
