import math
from typing import Any

from rest_framework import serializers


class Number(serializers.FloatField):
    """Refuses NaN, which would pass both limits."""

    def to_internal_value(self, data: Any) -> float:
        if math.isnan(value := super().to_internal_value(data)):
            self.fail("invalid")
        return value
