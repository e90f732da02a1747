"""What every synthesis needs around it: checks of input, options, workers and progress."""
