"""Private: the gates. Each checks its input at once, and synthesises its definition lazily."""
