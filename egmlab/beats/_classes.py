"""The classes of ANSI/AAMI EC57."""

CLASSES = {
    "N": "Normal",
    "S": "Supraventricular ectopic",
    "V": "Ventricular ectopic",
    "F": "Fusion",
    "Q": "Paced or unclassified",
}

# By WFDB's symbol. "?" is left out: the reader gives it to any code that a user defined.
AAMI = {
    symbol: label
    for label, symbols in zip(CLASSES, ("NLRBej", "AaJSn", "VEr", "F", "/fQ"), strict=True)
    for symbol in symbols
}
