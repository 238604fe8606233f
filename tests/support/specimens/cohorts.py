def add(hospital, folder):
    cohort = hospital.admin.post("cohorts/", {"name": "=1+1 <b>x</b>"})
    hospital.admin.post("clustering-runs/", {"cohort": cohort["id"], "k": 2, "restarts": 1}, 202)
    hospital.admin.post("vavp-clusterings/", {"cohort": cohort["id"]}, 202)
    hospital.admin.post("group-comparisons/", {"cohort": cohort["id"], "groups": [{"filter": {"sex": "F"}}, {}]})
    hospital.work()
    hospital.admin.post("kept-clusterings/", {"run": hospital.admin.rows("clustering-runs/")[0]["id"], "name": "Kept"})
