"""Private: the ``synth_*`` functions. Each checks its input, decomposes it and builds a circuit."""
