"""Private: what circuits cost, counted or from formulas."""
