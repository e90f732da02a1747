"""Which operations of a circuit this package synthesises, and when that is safe."""
