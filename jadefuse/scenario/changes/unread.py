"""Where `sweep` finds the start of the warning that an override changes nothing."""

CHANGES_NOTHING = "overriding this changes nothing"
