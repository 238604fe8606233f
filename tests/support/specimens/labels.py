def add(hospital, folder):
    admin = hospital.admin
    label_set = admin.post("label-sets/", {"preset": "dispersion", "name": "=1+1 <b>x</b>"})["id"]
    rules = {"rules": [{"tag": "STD", "label": "dispersion"}], "untagged": "non-dispersion"}
    admin.put(f"label-sets/{label_set}/tag-rules/", rules)
    round = admin.post("rounds/", {"label_set": label_set, "raters": [admin.membership.user.username]})
    first, _ = admin.post(f"rounds/{round['id']}/next/", {"count": 2}, 200)["segments"]
    admin.post(f"label-sets/{label_set}/labels/", [{"segment": first["id"], "label": "dispersion"}])
