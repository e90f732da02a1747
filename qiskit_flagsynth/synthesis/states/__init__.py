"""State preparation. The modules here choose among the methods in the folders."""
