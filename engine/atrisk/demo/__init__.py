"""The example studies, each on a simulated register whose truth is known."""

DEMOS = ("sweden",)
