from apps.labels.admin import label_sets, rounds

__all__ = ["label_sets", "rounds"]
