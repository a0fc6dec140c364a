from pathlib import Path

import nbclient
import nbformat
import pytest

EXAMPLES = Path(__file__).parents[3] / "docs/examples"


def test_the_notebook_runs_and_its_assertions_hold(monkeypatch):
    if not Path("/usr/share/datasets/fashion-mnist").exists():
        pytest.skip("it needs the public data in Debian's dataset-fashion-mnist")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    notebook = nbformat.read(EXAMPLES / "fashion_mnist.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": EXAMPLES}}).execute()
    assert any("image/png" in output.get("data", {}) for output in notebook.cells[-1].outputs)
