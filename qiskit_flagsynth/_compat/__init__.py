"""The modules in which pickles of earlier releases look for classes that have since moved.

This folder is on the package's ``__path__``, so ``_compat/tables/gates.py`` is imported as
``qiskit_flagsynth.tables.gates``. Only `pickle` does that.
"""
