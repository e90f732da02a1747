"""Detecting structure in a unitary, such as tensor factors or controls, and using it.

A cheap test on one vector (`probe`) suggests a structure, and a check of the whole matrix confirms
it. `search` lists the detectors. See "Structure" in docs/methods.md.
"""
