import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver
from django.utils.module_loading import import_string

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")
application = get_wsgi_application()
import_string(settings.EGMLAB_START_CHECK)()
_ = get_resolver().url_patterns  # load every view now, not during the first request
