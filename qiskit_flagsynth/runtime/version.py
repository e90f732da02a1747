"""The version of Qiskit that is installed."""

import qiskit

#: The major and the minor version.
QISKIT_VERSION = tuple(int(part) for part in qiskit.__version__.split(".")[:2])
