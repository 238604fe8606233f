from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from django.conf import settings


def app_modules(name: str) -> list[ModuleType]:
    """The module of this name in each app that has one, lowest app first."""
    return [import_module(f"{app}.{name}") for app in settings.EGMLAB_APPS if find_spec(f"{app}.{name}")]
