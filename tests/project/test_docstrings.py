"""Every public name can be looked up. pytest runs the examples themselves, from src/."""

import dataclasses
import inspect
import pkgutil
import pydoc
import re
from importlib import metadata

import pytest

import mmloss

MODULES = [module for _, module in inspect.getmembers(mmloss, inspect.ismodule)]
PUBLIC = {name: getattr(mmloss, name) for name in mmloss.__all__} | {
    f"{module.__name__.removeprefix('mmloss.')}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isroutine(value)}
METHODS = {
    f"{name}.{member}": method
    for name, cls in CLASSES.items()
    for member, method in inspect.getmembers(cls)
    if member[0] != "_" and (inspect.isfunction(method) or inspect.ismethod(method))
}


def described(value, *sections):
    """The names that have an entry in these sections of the docstring."""
    parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(value) or "", flags=re.M)
    bodies = [
        body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in sections
    ]
    entries = re.findall(r"^([\w*\\, ]+?)(?: :.*)?\n    \S", "".join(bodies), re.M)
    return {name.strip("*\\ ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_parameters_and_results_are_described(name):
    function = (FUNCTIONS | METHODS)[name]
    signature = inspect.signature(function)
    assert described(function, "Parameters") == set(signature.parameters) - {"self"}
    if signature.return_annotation not in (None, "None"):
        assert "Returns\n-------" in inspect.getdoc(function)


@pytest.mark.parametrize("name", CLASSES)
def test_fields_are_described(name):
    cls = CLASSES[name]
    assert cls.__doc__
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    public = {field.name for field in fields if field.name[0] != "_"}
    assert public - described(cls, "Parameters", "Attributes") == set()


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_help_is_plain_and_most_functions_have_an_example(module):
    text = pydoc.render_doc(module, renderer=pydoc.plaintext)
    assert re.findall(r"_SupportsArray|_NestedSequence|numpy\.dtype\[", text) == []
    functions = [f for name in module.__all__ if inspect.isroutine(f := getattr(module, name))]
    assert sum(">>> " in function.__doc__ for function in functions) >= 0.7 * len(functions)


def test_the_package_shows_its_modules_and_version():
    on_disk = {
        found.name for found in pkgutil.iter_modules(mmloss.__path__) if found.name[0] != "_"
    }
    assert {"loss", "fit"} <= on_disk
    assert {module.__name__.removeprefix("mmloss.") for module in MODULES} >= on_disk - {"cli"}
    assert mmloss.__version__ == metadata.version("mmloss")
