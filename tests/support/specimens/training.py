from apps.procedures.models import Segment
from tests.builders import records


def add(hospital, folder):
    admin = hospital.admin
    for name in ("three", "four"):
        hospital.upload(records.archive(folder, name, seconds=5), patient=name)
    label_set = admin.post("label-sets/", {"name": "<b>Odd</b>", "kind": "electrogram", "classes": ["=a", "<i>b"]})[
        "id"
    ]
    labels = []
    for patient in admin.rows("patients/"):
        with hospital.scope():
            ids = Segment.objects.filter(procedure__patient=patient["id"], kind="electrogram").values_list("id")[:4]
            labels += [{"segment": id, "label": ("=a", "<i>b")[place % 2]} for place, (id,) in enumerate(ids)]
    admin.post(f"label-sets/{label_set}/labels/", labels)
    few_trees = {"recipe": "egm-boosted-trees", "settings": {"trees": 2}}
    dataset = admin.post("datasets/", {"name": "<b>Frozen</b>", "label_set": label_set}, 202)["id"]
    run = admin.post("training-runs/", {"dataset": dataset, "fold_count": 2, **few_trees}, 202)["id"]
    admin.post("comparisons/", {"runs": [run]}, 202)
    schedule = admin.post("schedules/", {"name": "Nightly", "label_set": label_set, "enabled": False, **few_trees})
    turn = admin.post(f"schedules/{schedule['id']}/run/", status=202)
    hospital.work()
    challenger = admin.get(f"retrainings/{turn['id']}/")["challenger"]
    admin.post("validations/", {"model": challenger, "dataset": dataset}, 202)
    admin.post(f"models/{challenger}/promote/", status=200)
