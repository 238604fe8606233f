from apps.labels import annotations

HANDLERS = {"annotations": annotations.take_annotations}
