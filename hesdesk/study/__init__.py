"""A fit with its regions: gain, risk, the verdict and the curve."""
