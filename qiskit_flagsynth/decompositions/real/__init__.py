"""Private: real input as RY multiplexers, with one rotation for each real parameter."""
