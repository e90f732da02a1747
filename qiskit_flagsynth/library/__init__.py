"""Private: the gates. Each checks its input at once and synthesises when its definition is read."""
