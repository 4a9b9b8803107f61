"""Orders over a calendar, for a trend or a forecast."""
