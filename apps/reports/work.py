from apps.reports import services

HANDLERS = {"report": services.make_report}
