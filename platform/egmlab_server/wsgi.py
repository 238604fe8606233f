import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "egmlab_server.settings")
application = get_wsgi_application()
_ = get_resolver().url_patterns  # load every view now, not during the first request
