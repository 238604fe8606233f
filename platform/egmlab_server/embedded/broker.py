"""A Redis on a private socket. It keeps nothing on disk: the jobs table is the truth about work."""

import redis

from egmlab_server.embedded.processes import Process
from egmlab_server.embedded.programs import redis_server
from egmlab_server.home import home


def start() -> Process:
    options = ["--port", "0", "--unixsocket", "redis.sock", "--unixsocketperm", "700", "--save", ""]
    process = Process("redis", [redis_server(), *options], cwd=home().folder("run"))
    process.start()
    return process


def accepts_connections() -> bool:
    try:
        with redis.Redis.from_url(f"unix://{home().sockets}/redis.sock", protocol=2) as client:
            return bool(client.ping())
    except redis.ConnectionError:
        return False
