import os
import sys
from contextlib import nullcontext

from egmlab_server.embedded import StartError, services

_NEED_NO_SERVICES = {"help", "--help", "-h", "version", "--version", "check", "spectacular", "collectstatic"}


def main() -> None:
    from django.core.management import execute_from_command_line

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    try:
        with nullcontext() if command in _NEED_NO_SERVICES else services(migrate=False):
            execute_from_command_line(sys.argv)
    except StartError as error:
        sys.exit(str(error))
