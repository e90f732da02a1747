"""An old path that pickles name."""
