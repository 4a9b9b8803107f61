"""What a team does once a model solves: audit, sensitivity, plots, reports and benchmarks."""
