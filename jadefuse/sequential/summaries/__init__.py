"""What follows from a solution: rates, moments, correlations and mixtures."""
