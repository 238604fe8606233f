from apps.cohorts import clustering

HANDLERS = {"cluster": clustering.cluster}
