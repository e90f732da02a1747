"""The synthesis methods, with one folder for each subject.

The *top* qubit is the most significant one. A *multiplexer* applies one of several blocks to its
targets, selected by its controls. A *flag* is a circuit that equals its target up to a diagonal. A
*fresh* qubit starts in ``|0⟩``, and to *clear* a qubit is to return it to ``|0⟩``. The main
reference is Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
"""
