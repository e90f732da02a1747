"""Private: decompositions of generic unitaries, exact or up to a diagonal."""
