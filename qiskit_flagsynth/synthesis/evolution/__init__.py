"""Private: circuits for the time evolution of a Hamiltonian on any number of qubits.

`selection` is the place to start reading. Everywhere here the time is multiplied into the
coefficients, so the target is exp(-iH). The *distance* of a circuit C from a target U is the
Frobenius norm of C - U over that of the identity. It counts the global phase, and obeys the
triangle inequality.
"""
