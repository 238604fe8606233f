def add(hospital, folder):
    hospital.admin.get(f"cohorts/{hospital.admin.rows('cohorts/')[0]['id']}/report/", 202)
