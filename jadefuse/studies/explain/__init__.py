"""What the Bayes and Neyman-Pearson centres decided."""
