"""How gunicorn runs the site, for `egmlab serve` and `egmlab web` alike."""

from egmlab_server.settings import LOGGING

wsgi_app = "egmlab_server.wsgi"
preload_app = True
threads = 8
timeout = 120
# Longer than proxies and clients keep an idle connection: a request that is sent just as we close one is lost.
keepalive = 130
control_socket_disable = True
logconfig_dict = LOGGING | {
    "loggers": LOGGING["loggers"]
    | {
        "gunicorn.error": {"level": "INFO", "handlers": [], "propagate": True},
        "gunicorn.access": {"handlers": [], "propagate": False},  # it would give whole addresses
    }
}
