"""The server's settings, in a home of their own. mypy loads them too."""

import atexit
import os
import shutil
import tempfile

os.environ["EGMLAB_HOME"] = tempfile.mkdtemp(prefix="egmlab-tests-")
atexit.register(shutil.rmtree, os.environ["EGMLAB_HOME"], ignore_errors=True)
for name in ("DATABASE_URL", "DATABASE_ADMIN_URL", "REDIS_URL", "EGMLAB_S3_BUCKET"):
    os.environ.pop(name, None)

from egmlab_server.settings import *  # noqa: E402, F403

ALLOWED_HOSTS = EGMLAB_LOOPBACK_HOSTS = ["testserver"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the real one is slow on purpose
