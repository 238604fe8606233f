"""The columns of a link, on which the ring network and its input agree."""

LONGEST_RUN = 9  # links
CHAIN = 20 + LONGEST_RUN - 1  # holds every run of a ring of 20

LAGS = 17  # the first columns: the two bipoles' correlation, from half a cycle before to half a cycle after
DELAY = LAGS  # between their activations
REACH = DELAY + 1  # the most links that a run at this site can have; 0 where there is no link
STEADY = REACH + 1  # from here on, what is the same in both directions
FEATURES = STEADY + 14
