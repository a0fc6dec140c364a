"""The Python reference is written from the docstrings. INTERPOL_REWRITE=1 writes it again."""

import ast
import os
from pathlib import Path

import interpol

ROOT = Path(__file__).parents[3]
# Each file, and what stands before its names.
MODULES = {
    "delegation": "",
    "cluster": "",
    "experiments": "",
    "result": "",
    "attack": "",
    "protocol": "",
    "torch": "torch.",
    "plot": "plot.",
    "formulas": "formulas.",
}
HEADING = """<!-- Written from the docstrings; see CONTRIBUTING.md. -->
# Python reference

Every name is in the package `interpol`. [The guide](../guide/python.md) has examples. A keyword of a run, a
sweep or a cluster that is not named here is a [setting](settings.md).
"""


def signature(function):
    if any(getattr(each, "id", "") == "property" for each in function.decorator_list):
        return ""
    arguments = function.args
    arguments.args = [each for each in arguments.args if each.arg != "self"]
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"({ast.unparse(arguments)})".replace("'", '"')


def text_of(definition):
    text = ast.get_docstring(definition)
    assert text, f"{definition.name} has no docstring"
    return " ".join(text.split())


def describe_class(prefix, definition):
    methods = {each.name: each for each in definition.body if isinstance(each, ast.FunctionDef)}
    made_by = f"`Cluster{signature(methods['__init__'])}`. " if definition.name == "Cluster" else ""
    lines = [f"\n## {prefix}{definition.name}\n\n{made_by}{text_of(definition)}\n"]
    public = [method for name, method in methods.items() if not name.startswith("_")]
    lines += ["\n"] * bool(public)
    return lines + [f"- `{method.name}{signature(method)}`: {text_of(method)}\n" for method in public]


def format_reference():
    classes, functions = [], []
    for module, prefix in MODULES.items():
        source = (ROOT / f"src/python/interpol/{module}.py").read_text()
        for each in ast.parse(source).body:
            name = getattr(each, "name", "_")
            if name.startswith("_") or not (prefix or name in interpol.__all__):
                continue
            if isinstance(each, ast.ClassDef):
                classes += describe_class(prefix, each)
            else:
                functions.append(f"- `{prefix}{name}{signature(each)}`: {text_of(each)}\n")
    return "".join([HEADING, "\n## Functions\n\n", *functions, *classes])


def test_the_reference_is_what_the_docstrings_say():
    page, fresh = ROOT / "docs/reference/python.md", format_reference()
    if "INTERPOL_REWRITE" in os.environ:
        page.write_text(fresh)
    assert page.read_text() == fresh
    for name in set(interpol.__all__) - {"__version__"}:
        assert name in fresh
