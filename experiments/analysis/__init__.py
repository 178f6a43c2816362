"""A saved run as numbers: its rows in groups, their means and intervals, and the verdicts. Nothing is drawn here."""
