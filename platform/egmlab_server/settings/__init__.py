"""Everything is set through the environment; docs/running.md lists the variables."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import django_stubs_ext
import environ

import egmlab
from egmlab_server.home import home
from egmlab_server.logs import OUR_LOGGERS
from egmlab_server.settings.accounts import *  # noqa: F403
from egmlab_server.settings.address import *  # noqa: F403
from egmlab_server.settings.address import EGMLAB_PROXIES

django_stubs_ext.monkeypatch()
env = environ.Env()


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


def _embedded_database(role: str) -> dict[str, Any]:
    return {"ENGINE": "django.db.backends.postgresql", "NAME": "egmlab", "USER": role, "HOST": home().sockets}


# Secrets. The master key wraps each organization's key: without it, no patient can be linked again.
SECRET_KEY = env.str("EGMLAB_SECRET_KEY", "") or home().secret("secret_key")
EGMLAB_MASTER_KEY = env.str("EGMLAB_MASTER_KEY", "") or home().secret("master_key")

# Services
if env.str("DATABASE_URL", ""):
    DATABASES = {
        "default": env.db_url("DATABASE_URL"),
        "admin": env.db_url("DATABASE_ADMIN_URL" if env.str("DATABASE_ADMIN_URL", "") else "DATABASE_URL"),
    }
    for database in DATABASES.values():
        database.setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
else:
    DATABASES = {
        "default": _embedded_database("egmlab") | {"PORT": 5432},
        "admin": _embedded_database("egmlab_admin") | {"PORT": 5432},
    }
REDIS_URL = env.str("REDIS_URL", "") or f"unix://{home().sockets}/redis.sock"
EGMLAB_REDIS_OPTIONS = {"socket_timeout": 5, "socket_connect_timeout": 2}
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_URL,
        "OPTIONS": EGMLAB_REDIS_OPTIONS,
    }
}

# Files
EGMLAB_SCRATCH = home().folder("scratch")
STORAGES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": "apps.files.storage.FolderStorage",
        "OPTIONS": {"location": home().folder("files"), "allow_overwrite": True},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if bucket := env.str("EGMLAB_S3_BUCKET", ""):
    STORAGES["default"] = {
        "BACKEND": "apps.files.s3.S3Storage",
        "OPTIONS": {"bucket_name": bucket, "endpoint_url": env.str("EGMLAB_S3_ENDPOINT", None)},
    }
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o700
FILE_UPLOAD_HANDLERS = ["apps.common.upload_handler.NamelessUploadHandler"]
DATA_UPLOAD_MAX_NUMBER_FILES = 500
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 2**20
EGMLAB_MAX_UPLOAD_BYTES = env.int("EGMLAB_MAX_UPLOAD_GB", 100) * 10**9
EGMLAB_QUARANTINE_DAYS = env.int("EGMLAB_QUARANTINE_DAYS", 7)

# Jobs. A kind that is not named here takes the `cpu` queue.
EGMLAB_JOB_QUEUES = dict.fromkeys(("train", "score_by_network", "validation", "retraining"), "gpu")
EGMLAB_JOB_QUEUES |= env.dict("EGMLAB_JOB_QUEUES", default={})
EGMLAB_DEVICE = env.str("EGMLAB_DEVICE", "") or None  # torch's name for one; by default CUDA, MPS or the CPU
EGMLAB_PRETRAINED = env.str("EGMLAB_PRETRAINED", "") or None  # a folder of backbones' weights, in place of a download
EGMLAB_JOB_ATTEMPTS = 3
EGMLAB_JOB_SILENCE_S = env.int("EGMLAB_JOB_SILENCE_S", 60)
EGMLAB_JOB_TIME_LIMIT_S = env.int("EGMLAB_JOB_TIME_LIMIT_S", 24 * 3600)
CELERY_BROKER_URL = REDIS_URL.replace("unix://", "redis+socket://", 1)
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "visibility_timeout": int(1.1 * EGMLAB_JOB_TIME_LIMIT_S),
    "priority_steps": list(range(10)),
}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_TIME_LIMIT = EGMLAB_JOB_TIME_LIMIT_S
CELERY_TASK_DEFAULT_QUEUE = "cpu"
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 900_000  # KiB
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BEAT_SCHEDULER = "django_celery_beat.schedulers:DatabaseScheduler"

# Lowest first: an app imports only from those before it.
EGMLAB_APPS = [
    "apps.common",
    "apps.organizations",
    "apps.files",
    "apps.audit",
    "apps.accounts",
    "apps.jobs",
    "apps.patients",
    "apps.procedures",
    "apps.analysis",
    "apps.uploads",
    "apps.labels",
    "apps.clinical",
    "apps.beats",
    "apps.cohorts",
    "apps.training",
    "apps.atlas",
    "apps.exports",
    "apps.reports",
    "apps.custody",
]
INSTALLED_APPS = [
    *EGMLAB_APPS,
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.filters",
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django_celery_beat",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "egmlab_server.middleware.observe",
    "django.middleware.security.SecurityMiddleware",
    "apps.common.content_policy.content_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "apps.accounts.sessions.idle_time_out",
    "apps.accounts.sessions.second_factor_required",
    "apps.organizations.middleware.site_scope",
]
ROOT_URLCONF = "egmlab_server.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["apps.common.templatetags.display", "django.templatetags.static"],
        },
    }
]
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = env.str("EGMLAB_TIME_ZONE", "UTC")
USE_I18N = False

# Static files are served from where pip put them, so nothing needs collecting.
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    ("plotly", _package_folder("plotly") / "package_data"),
    ("summary", _package_folder("egmlab") / "analysis" / "assets"),
]
WHITENOISE_USE_FINDERS = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "apps.accounts.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["apps.accounts.throttling.RequestsAMinute"],
    "NUM_PROXIES": EGMLAB_PROXIES,
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": [
        "django_filters.rest_framework.DjangoFilterBackend",
        "apps.common.lists.StableOrdering",
    ],
    "DEFAULT_PAGINATION_CLASS": "apps.common.lists.Pages",
    "DEFAULT_SCHEMA_CLASS": "apps.common.schema.Schema",
    "EXCEPTION_HANDLER": "apps.common.error_replies.error_response",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "EGMlab",
    "DESCRIPTION": egmlab.NOTICE,
    "VERSION": egmlab.__version__,
    "SCHEMA_PATH_PREFIX": r"/api/v1(/orgs/\{org\}(?=/.))?",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],  # choices stay inline, since many fields of one name have different ones
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

UNFOLD = {
    "SITE_TITLE": "EGMlab",
    "SITE_HEADER": "EGMlab",
    "SITE_SYMBOL": "ecg_heart",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": f"{STATIC_URL}egmlab/icon.svg"}],
    "SITE_SUBHEADER": "apps.organizations.navigation.organization_name",
    "SITE_DROPDOWN": "apps.organizations.navigation.other_organizations",
    "SIDEBAR": {"navigation": "apps.organizations.navigation.sidebar"},
    "DASHBOARD_CALLBACK": "apps.reports.dashboard.first_page",
    "ACCOUNT": {"navigation": [{"title": "Your account", "link": "/accounts/"}]},
    "THEME": "light",
    "STYLES": [f"{STATIC_URL}summary/summary.css", f"{STATIC_URL}egmlab/site.css"],
    "SCRIPTS": [f"{STATIC_URL}egmlab/api.js"],
    "COLORS": {
        "primary": {
            "50": "#f0f9ff",
            "100": "#e0f2fe",
            "200": "#bae6fd",
            "300": "#7dd3fc",
            "400": "#38bdf8",
            "500": "#0284c7",
            "600": "#0369a1",
            "700": "#075985",
            "800": "#0c4a6e",
            "900": "#082f49",
            "950": "#041c2c",
        }
    },
}

EGMLAB_METRICS_TOKEN = env.str("EGMLAB_METRICS_TOKEN", "")
EGMLAB_START_CHECK = "egmlab_server.safety.exit_if_unsafe"  # by name, since the workers lie below this package
LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "egmlab_server.logs.DiscreetFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "discreet"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},  # its warnings repeat the request's own line
        **{name: {"level": env.str("EGMLAB_LOG_LEVEL", "INFO").upper()} for name in OUR_LOGGERS},
    },
}
