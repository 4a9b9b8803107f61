"""Many items as numbers: a grid search and descent in each regime."""
