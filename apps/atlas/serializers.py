from typing import Any

from rest_framework import serializers
from rest_framework.fields import BooleanField, CharField, DictField, FloatField, IntegerField, ListField, UUIDField

from apps.atlas.atlas import Settings
from apps.common.fields import Number

_DEFAULTS = Settings()
LIMITS = {"reach_mm": (2, 15), "depth_mm": (0, 30), "lesion_radius_mm": (2, 10), "low_voltage_mv": (0.01, 20)}


class SettingField(Number):
    def __init__(self, name: str, help_text: str) -> None:
        default = getattr(_DEFAULTS, name)
        options: dict[str, Any] = {"required": False} if default is None else {"default": default}
        super().__init__(min_value=LIMITS[name][0], max_value=LIMITS[name][1], help_text=help_text, **options)


def _place(help_text: str) -> ListField:
    return ListField(child=FloatField(), allow_null=True, help_text=help_text)


class MapSceneQuerySerializer(serializers.Serializer):
    depth_mm = SettingField("depth_mm", "A point or lesion farther from the wall than this is not used.")
    weak_signals = BooleanField(default=False, help_text="Whether signals that are too weak count in voltages.")


class _SpreadQuerySerializer(MapSceneQuerySerializer):
    reach_mm = SettingField("reach_mm", "How far a point's value spreads along the wall.")


class MapValuesQuerySerializer(_SpreadQuerySerializer):
    layer = CharField(help_text="The key of one of the scene's layers, such as `bipolar_mv`, `class` or `df_hz`.")


class MapAreaSettingsSerializer(_SpreadQuerySerializer):
    lesion_radius_mm = SettingField("lesion_radius_mm", "The wall this near to a lesion counts as ablated.")
    low_voltage_mv = SettingField("low_voltage_mv", "0.5 unless given; 1.5 in a ventricle.")


class MapCategorySerializer(serializers.Serializer):
    value = IntegerField()
    name = CharField()
    colour = CharField()


class MapLayerSerializer(serializers.Serializer):
    key = CharField()
    label = CharField()  # type: ignore[assignment]
    group = CharField()
    unit = CharField(allow_blank=True)
    categories = MapCategorySerializer(many=True, help_text="Empty for a layer of measurements.")
    range = ListField(child=FloatField(), allow_null=True, help_text="The usual ends of its colour scale.")
    red_when_high = BooleanField()
    depends_on_voltage = BooleanField(help_text="If so, it is only as right as the signals' calibration.")
    simulated = BooleanField(help_text="It comes of simulated data, even if the map is real.")
    point_count = IntegerField(help_text="How many points have a value.")


class MapSurfaceSerializer(serializers.Serializer):
    vertices = ListField(child=ListField(child=FloatField()), help_text="mm. The mesh, cut into finer triangles.")
    triangles = ListField(child=ListField(child=IntegerField()))


class _PlacedSerializer(serializers.Serializer):
    position = _place("x, y and z in mm, as measured.")
    on_wall = _place("Where to draw it on the surface; null if it is too far from that.")


class ScenePointSerializer(_PlacedSerializer):
    id = UUIDField()
    point_id = IntegerField()
    segment = UUIDField(allow_null=True, help_text="Its electrogram.")
    site = UUIDField(allow_null=True)
    left_out = CharField(
        allow_null=True, help_text="Why it has no values: a poor signal's verdict, `location_only` or `not_measured`."
    )
    tags = ListField(child=CharField())


class SceneLesionSerializer(_PlacedSerializer):
    number = IntegerField()
    duration_ms = FloatField(allow_null=True)
    ablation_index = FloatField(allow_null=True)


class _MarkedSerializer(serializers.Serializer):
    simulated = BooleanField()
    uncalibrated = BooleanField()


class MapSceneSerializer(_MarkedSerializer):
    surface = MapSurfaceSerializer(allow_null=True)
    points = ScenePointSerializer(many=True)
    lesions = SceneLesionSerializer(many=True, help_text="All of the procedure's.")
    layers = MapLayerSerializer(many=True)


class MapValuesSerializer(_MarkedSerializer):
    layer = MapLayerSerializer()
    left_out = DictField(child=IntegerField(), help_text="How many points, by reason.")
    points = ListField(child=FloatField(allow_null=True), help_text="In the order of the scene's points.")
    vertices = ListField(
        child=FloatField(allow_null=True), allow_null=True, help_text="In the order of the scene's vertices."
    )


class MapRegionSerializer(serializers.Serializer):
    layer = CharField()
    value = IntegerField(allow_null=True, help_text="The layer's category.")
    name = CharField()
    colour = CharField()
    area_cm2 = FloatField(allow_null=True, help_text="Null if the layer has no value on the surface.")
    mapped_cm2 = FloatField(help_text="Where the layer has a value.")
    share = FloatField(allow_null=True, help_text="Of `mapped_cm2`, from 0 to 1.")
    ablated_cm2 = FloatField(allow_null=True, help_text="Null if the procedure has no lesions.")
    ablated_share = FloatField(allow_null=True, help_text="Of `area_cm2`, from 0 to 1.")


class MapAreasSerializer(_MarkedSerializer):
    settings = MapAreaSettingsSerializer()
    surface_cm2 = FloatField()
    ablated_cm2 = FloatField(allow_null=True)
    points_on_wall = IntegerField()
    left_out = DictField(child=IntegerField(), help_text="How many points the voltage lacks, by reason.")
    lesions_on_wall = IntegerField()
    low_voltage = MapRegionSerializer()
    dispersion = MapRegionSerializer()
    classes = MapRegionSerializer(many=True)
    others = MapRegionSerializer(many=True, help_text="By the CARTO criterion, by label and by prediction.")
