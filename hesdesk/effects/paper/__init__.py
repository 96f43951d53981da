"""The paper's Gaussian process, with its fixed prior."""
