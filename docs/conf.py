import shutil
from pathlib import Path

import qiskit_flagsynth

project = "qiskit-flagsynth"
project_copyright = "The qiskit-flagsynth developers"
release = qiskit_flagsynth.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autoclass_content = "both"
# The notebooks are shown with their saved outputs. `tox -e tutorials` is what runs them.
nb_execution_mode = "off"


def copy_tutorials(app, config):
    """Copy the notebooks into the source folder, as Sphinx reads nothing outside it."""
    copies = Path(app.srcdir) / "tutorials"
    shutil.rmtree(copies, ignore_errors=True)
    copies.mkdir()
    for notebook in (copies.parent.parent / "tutorials").glob("*.ipynb"):
        shutil.copy2(notebook, copies)


def setup(app):
    app.connect("config-inited", copy_tutorials)
