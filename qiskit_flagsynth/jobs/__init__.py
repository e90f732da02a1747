"""Private: run the decompositions on checked input, and keep the cheapest gate table."""
