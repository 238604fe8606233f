import time
from typing import Any

from django.conf import settings
from redis import RedisError
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from apps.common.counters import redis

_ANONYMOUS_A_MINUTE = 300  # only the API's description answers without a sign-in


class RequestsAMinute(BaseThrottle):
    """Counts by user, with one atomic counter. DRF's own keeps a list of every request's time, and races."""

    def allow_request(self, request: Request, view: Any) -> bool:
        if request.user.is_authenticated:
            who, limit = str(request.user.pk), settings.EGMLAB_REQUESTS_A_MINUTE
        else:
            who, limit = self.get_ident(request), _ANONYMOUS_A_MINUTE
        minute, self._second = divmod(time.time(), 60)
        key = f"requests:{who}:{minute:.0f}"
        try:
            with redis().pipeline() as both:
                both.incr(key)
                both.expire(key, 120)
                count, _ = both.execute()
        except RedisError:
            return True  # the API works without Redis
        return bool(count <= limit)

    def wait(self) -> float:
        return 60 - self._second
