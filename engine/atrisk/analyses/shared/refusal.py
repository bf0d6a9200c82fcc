"""Ends the work on one group, where its data cannot carry the estimate."""


class NoEstimateError(Exception):
    """Its text becomes the group's `note`. The other groups go on."""
