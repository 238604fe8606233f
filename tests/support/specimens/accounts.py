def add(hospital, folder):
    hospital.admin.post("invitations/", {"email": "invited@example.org", "role": "viewer"})
