"""The adaptive model: a Gaussian process made of parts, whose scales are learned and averaged over."""
