"""PostgreSQL, Redis, the worker, the scheduler and the web server, run from Python packages under one home."""

from egmlab_server.embedded.processes import StartError
from egmlab_server.embedded.stack import Stack, services

__all__ = ["Stack", "StartError", "services"]
