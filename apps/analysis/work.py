from apps.analysis import measuring

HANDLERS = {"measure": measuring.measure, "measure_again": measuring.measure_again}
CHORES = [measuring.current_method]  # after an upgrade, this starts measuring again
