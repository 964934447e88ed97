"""The reference: a page for each public module, and the help of each command."""

import inspect
from pathlib import Path
from types import ModuleType

import click
from sphinx.pycode import ModuleAnalyzer

import mmloss
from mmloss.cli._main import main

HELP_WIDTH = 80


def modules() -> dict[str, ModuleType]:
    members = inspect.getmembers(mmloss, inspect.ismodule)
    # mmloss.traffic holds Traffic alone, which is shown under the package.
    return {name: module for name, module in members if name != "traffic"}


def _in_library(module: ModuleType) -> bool:
    return Path(inspect.getfile(module)).is_relative_to(Path(mmloss.__file__).parent)


# The names of the pages. The package has two folders, and a module's file says whose it is.
LIBRARY = ["Traffic", *(name for name, module in modules().items() if _in_library(module))]
PLANNER = [name for name in modules() if name not in LIBRARY]


def pages() -> dict[str, str]:
    """The reStructuredText of each page, by its name."""
    return {"Traffic": _page("Traffic", mmloss)} | {
        name: _page(name, module) for name, module in modules().items()
    }


def _page(title: str, module: ModuleType) -> str:
    opening = "currentmodule" if module is mmloss else "automodule"
    parts = [f"{title}\n{'=' * len(title)}", f".. {opening}:: {module.__name__}"]
    members = {name: getattr(module, name) for name in module.__all__}
    for name, member in members.items():
        if inspect.isfunction(member):
            parts.append(f".. autofunction:: {name}")
    for name, member in members.items():
        if inspect.isclass(member):
            parts.append(f".. autoclass:: {name}\n   :members:")
        elif not inspect.isfunction(member):
            comments = ModuleAnalyzer.for_module(module.__name__).find_attr_docs()
            comment = " ".join(comments.get(("", name), []))
            parts.append(f".. py:data:: {name}\n   :value: {member!r}\n\n   {comment}")
    return "\n\n".join(parts) + "\n"


def overview() -> str:
    """A Markdown section for the library's modules, and one for the planner's."""
    return _section("The library", LIBRARY) + _section("The planner's tool", PLANNER)


def _section(title: str, names: list[str]) -> str:
    """A table of the names, with the first paragraph of each one's docstring."""
    rows = ["", f"## {title}", "", "| Name | Subject |", "|---|---|"]
    for name in names:
        subject = " ".join(inspect.getdoc(getattr(mmloss, name)).split("\n\n")[0].split())
        rows.append(f"| [{name}](reference/{name}.rst) | {subject} |")
    return "\n".join(rows) + "\n"


def commands() -> str:
    """A Markdown section for each command, with what its --help prints."""
    group = click.Context(main, None, "mmloss", terminal_width=HELP_WIDTH, **main.context_settings)
    contexts = [group, *(click.Context(c, group, name) for name, c in main.commands.items())]
    return "".join(f"\n## {c.command_path}\n\n```text\n{c.get_help()}\n```\n" for c in contexts)
