"""Plots, journal tables and wording, from which each kind of analysis builds its own."""
