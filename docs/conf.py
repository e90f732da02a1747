import qiskit_flagsynth

project = "qiskit-flagsynth"
project_copyright = "The qiskit-flagsynth developers"
release = qiskit_flagsynth.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autoclass_content = "both"
