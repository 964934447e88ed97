"""Each part of Snakemake that bookkeeping/internals.py uses without its documentation."""

import ast
import inspect
import re
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import pytest
from snakemake.api import SnakemakeApi
from snakemake.settings.types import OutputSettings, ResourceSettings

ROOT = Path(__file__).parents[2]
INTERNALS = ROOT / "workflow/scripts/bookkeeping/internals.py"

IMPORTS = [
    "snakemake.common.configfile:load_configfile",
    "snakemake.dag:DAG",
    "snakemake.exceptions:InputFunctionException",
    "snakemake.exceptions:RuleException",
    "snakemake.exceptions:WorkflowError",
    "snakemake.io:is_flagged",
    "snakemake.jobs:Job",
    "snakemake.jobs:Reason",
    "snakemake.utils:update_config",
]
ATTRIBUTES = {
    "workflow": """check rules is_main_process dag_settings.forceall config_settings.configfiles
        config_settings.overwrite_config deployment_settings.deployment_method""",
    "dag": "update_needrun jobs finished _reason",
    "rule": """name docstring input output params script notebook shellcmd run_func run_func_src
        conda_env shadow_depth has_wildcards get_wildcards basedir.get_path_or_uri""",
    "job": "rule input output wildcards params params._get_names",
    "output": "match",
    "reason": "forced get_names",
}


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    folder = tmp_path_factory.mktemp("internals")
    (folder / "Snakefile").write_text("rule a:\n output: 'a'\n shell: 'true'\n", encoding="utf-8")
    with SnakemakeApi(OutputSettings()) as api:
        read = api.workflow(ResourceSettings(), snakefile=folder / "Snakefile", workdir=folder)
        workflow = read._workflow
        read.dag()
        [rule] = workflow.rules
        dag = resolve_name("snakemake.dag:DAG")(workflow, rules=[rule])
        job = resolve_name("snakemake.jobs:Job")(rule, dag, {})
        found = {"workflow": workflow, "dag": dag, "rule": rule, "job": job}
        yield found | {"output": rule.output[0], "reason": dag.reason(job)}


@pytest.mark.parametrize(
    ("owner", "name"), [(key, name) for key, names in ATTRIBUTES.items() for name in names.split()]
)
def test_an_attribute_exists(objects, owner, name):
    *path, last = name.split(".")
    assert hasattr(attrgetter(*path)(objects[owner]) if path else objects[owner], last)


@pytest.mark.parametrize("name", IMPORTS)
def test_an_import_exists(name):
    assert callable(resolve_name(name))


def test_a_rules_body_takes_its_inputs_and_outputs_first(objects):
    assert list(inspect.signature(objects["rule"].run_func).parameters)[:2] == ["input", "output"]


def test_outputs_can_be_copied_with_other_paths(objects):
    outputs = objects["job"].output
    assert list(type(outputs)(toclone=outputs, custom_map=str.upper)) == ["A"]


def test_the_lists_are_whole():
    nodes = list(ast.walk(ast.parse(INTERNALS.read_bytes())))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
    names = [f"{node.module}:{alias.name}" for node in imports for alias in node.names]
    assert [name for name in names if name.startswith("snakemake")] == IMPORTS
    for node in nodes:
        if isinstance(node, ast.Attribute) and (owner := ast.unparse(node.value)) in ATTRIBUTES:
            assert node.attr in re.findall(r"\w+", ATTRIBUTES[owner]), ast.unparse(node)


def test_no_other_file_uses_any():
    files = [ROOT / "Snakefile", *ROOT.glob("workflow/**/*.smk"), *ROOT.glob("workflow/**/*.py")]
    text = "\n".join(path.read_text(encoding="utf-8") for path in files if path != INTERNALS)
    assert set(re.findall(r"\bworkflow\.(?!rst)\w+", text)) == {"workflow.basedir"}
    assert set(re.findall(r"(?:from|import) (snakemake\b.*)", text)) == {
        "snakemake import __version__ as SNAKEMAKE_VERSION",
        "snakemake.utils import min_version",
    }
