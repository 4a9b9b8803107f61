"""One item: parameters, stock integrals, cost terms, and the block that holds them."""
