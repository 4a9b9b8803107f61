"""Many items together: shared limits and joint replenishment."""
