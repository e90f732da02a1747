"""Private: checked input becomes a gate table, with threads, progress and errors seen to."""
