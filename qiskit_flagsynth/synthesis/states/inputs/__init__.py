"""Reading a state from amplitudes, bit strings, tensors or a circuit."""
