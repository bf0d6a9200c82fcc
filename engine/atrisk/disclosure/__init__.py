"""Disclosure control: what a run may show when the study sets a threshold or rounding."""
