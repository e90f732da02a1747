"""Private: the plugins, stages and passes.

Qiskit imports `plugins` on every transpile, so that module loads the rest only when it is used.
"""
