from apps.labels.api.label_sets import LabelFigures, LabelFiles, Labels, LabelSets, LabelSources, TagRules
from apps.labels.api.rounds import Rounds

ROUTES = [
    *(("label-sets", routes) for routes in (LabelSets, Labels, LabelFigures, LabelFiles, TagRules)),
    ("label-sources", LabelSources),
    ("rounds", Rounds),
]
