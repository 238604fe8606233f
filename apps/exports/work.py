from apps.exports import making, services

HANDLERS = {"export": making.make}
CHORES = [services.delete_expired]
