"""Regression on counts: terms and their coding, likelihoods, and fits that know their limits."""
