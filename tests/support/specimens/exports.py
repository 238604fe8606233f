def add(hospital, folder):
    hospital.admin.post("exports/", {"content": "markers", "format": "csv"}, 202)
