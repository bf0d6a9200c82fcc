"""The example studies, each on simulated data whose truth is known."""

DEMOS = ("sweden", "denmark", "mazandaran", "oral", "registry", "linked")
