"""Link budgets: a data sheet and a range -> the signal-to-noise ratio of one pulse, in dB."""
