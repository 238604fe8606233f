from apps.cohorts import clustering, vavp

HANDLERS = {"cluster": clustering.cluster, "cluster_vavp": vavp.cluster}
