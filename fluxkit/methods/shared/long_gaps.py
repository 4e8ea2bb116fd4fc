"""An ecosystem may change unseen in a long gap, which adds to a sum's uncertainty (Richardson and Hollinger 2007)."""

#: Days without a measurement that make a gap long.
LONG_GAP = 3
#: Days on either side of a gap that show the state there.
SIDE = 7
#: A change is as likely at any time in the gap, and filling centres it. The gap's mean is off by this share of it.
CHANGE_AT_ANY_TIME = 12**-0.5
#: The same, for a gap that is filled from one side only.
CHANGE_FROM_ONE_SIDE = 3**-0.5
