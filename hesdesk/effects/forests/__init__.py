"""The paper's Bayesian causal forests."""
