"""The ``synth_*`` functions. Each checks its input, has it synthesised and builds a circuit."""
