"""Private: finding structure in a matrix. A cheap probe suspects it, and a full check proves it."""
