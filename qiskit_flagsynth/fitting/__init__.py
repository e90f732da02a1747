"""Private: numerical fitting of the one-qubit gates between fixed two-qubit gates.

`template` describes the circuit, `problem` the goal, and `descent` the optimizer. `walls` uses them
to find exact circuits, and `growth` to find approximate ones. Nothing here knows of Qiskit.
"""
