"""Plans, figures and names in a buyer's words, for the screen, the report and the plots."""
