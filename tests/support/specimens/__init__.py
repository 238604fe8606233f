"""A hospital with a row in every table, for the tests that walk all routes and pages.

A module here, named after an app, has `add(hospital, folder)`. They run in the order of the apps.
"""

from importlib import import_module
from importlib.util import find_spec

from django.conf import settings


def populate(hospital, folder):
    for app in settings.EGMLAB_APPS:
        if find_spec(name := f"{__name__}.{app.removeprefix('apps.')}"):
            import_module(name).add(hospital, folder)
            hospital.work()
    return hospital
