"""Items that are ordered together: each supplier's base cycle, and its items' multiples."""
