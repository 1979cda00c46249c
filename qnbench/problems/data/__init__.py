"""Data for logistic regression: bundled, synthetic, and read from files."""
