"""Private: validation, which turns users' arguments into checked arrays and `Options`."""
