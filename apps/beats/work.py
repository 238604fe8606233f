from apps.beats import services

HANDLERS = {"classify_beats": services.classify_beats}
