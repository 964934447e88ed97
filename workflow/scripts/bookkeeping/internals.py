"""Every use of what Snakemake does not document. tests/workflow/test_internals.py names each.

Snakemake has no hook around a job, nor a way to add a reason to run one. So once it has read the
last rule, we put each rule's body inside records.making, and have the plan audit each DAG.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.dag import DAG
from snakemake.exceptions import InputFunctionException, RuleException, WorkflowError
from snakemake.io import is_flagged
from snakemake.jobs import Job, Reason
from snakemake.utils import update_config

from bookkeeping import records
from bookkeeping.plan import Plan, Step

# A rule such as {name} from {name}.gz would be followed without end.
LONGEST_PATH = 255


def uses_conda(workflow: Any) -> bool:
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


def restore_configfiles(workflow: Any, config: dict[str, Any], files: list[Path]) -> list[Path]:
    """Put a profile's files back beneath --configfile, which replaces them. Returns all files.

    They go at the head of the list that Snakemake hands to the jobs on other nodes.
    """
    given = workflow.config_settings
    for path in reversed(files):
        if path not in map(Path.resolve, given.configfiles):
            given.configfiles.insert(0, path)
    for path in given.configfiles:
        update_config(config, load_configfile(path))
    update_config(config, given.overwrite_config)
    return list(given.configfiles)


def adopt(workflow: Any, plan: Plan, describe: Callable[..., str], conda_file: Path) -> None:
    """Have every rule recorded, audited and described, wherever it is written."""
    check, update_needrun = workflow.check, DAG.update_needrun

    def after_the_last_rule() -> None:
        for rule in workflow.rules:
            rule.docstring = rule.docstring or describe(rule.name, _script(rule))
            if rule.script or rule.shellcmd:
                rule.conda_env = rule.conda_env or str(conda_file)
            if rule.output:
                rule.run_func = _recorded(rule, plan)
        check()

    async def audited(dag: Any, *arguments: Any, **options: Any) -> None:
        plan.follow(_Makers(workflow, dag).step, _named_outputs(workflow))
        if workflow.is_main_process and not workflow.dag_settings.forceall:
            for job in dag.jobs:
                if not dag.finished(job) and (why := _audit(job, plan)):
                    dag._reason[job] = _OurReason(why)
        await update_needrun(dag, *arguments, **options)

    workflow.check = after_the_last_rule
    DAG.update_needrun = audited


class _OurReason(Reason):
    """Forces a job, and says why."""

    def __init__(self, why: str) -> None:
        super().__init__()
        self.forced, self.why = True, why

    def __str__(self) -> str:
        return self.why

    def get_names(self) -> Iterator[str]:
        yield self.why


def _audit(job: Any, plan: Plan) -> str | None:
    """Why the job must run, whatever the times of its files say."""
    outputs = [os.path.relpath(path) for path in job.output if _lasts(path)]
    for warning in filter(None, map(plan.costly_loss, outputs)):
        sys.exit(warning)
    return next(filter(None, map(plan.fault, outputs)), None)


def _recorded(rule: Any, plan: Plan) -> Callable[..., None]:
    """The rule's body, which now writes drafts that move into place with their record."""
    body = rule.run_func
    if rule.shadow_depth or any(_has_flag(path, "service") for path in rule.output):
        sys.exit(f"The rule {rule.name} cannot be recorded with `shadow:` or `service()`.")

    @wraps(body)
    def run(inputs: Any, outputs: Any, *others: Any) -> None:
        if any(map(callable, [*rule.input, *rule.params])):
            plan.forget()  # such a function may read what earlier jobs have made
        paths = [os.path.relpath(path) for path in outputs]
        if paths == [str(records.PROVENANCE)]:
            records.publish(plan)
            return
        declared = dict(zip(paths, rule.output, strict=True))
        files = [path for path in paths if not _has_flag(declared[path], "pipe")]
        in_place = [path for path in files if _has_flag(declared[path], "update")]
        for path in plan.unfit_inputs(paths[0]):
            raise WorkflowError(f"{path} was not made with this run's settings. Let its rule run.")
        with records.making(plan, files, in_place) as drafts:

            def draft(path: str) -> str:
                return str(drafts.get(os.path.relpath(path), path))

            body(inputs, type(outputs)(toclone=outputs, custom_map=draft), *others)
            for path in files:
                if _has_flag(declared[path], "touch"):
                    drafts[path].touch()
                if not (drafts[path].exists() or Path(path).exists()):
                    raise WorkflowError(f"The rule {rule.name} did not write {path}.")

    return run


class _Makers:
    """Finds the job that makes a file: among the DAG's jobs, or else as Snakemake would."""

    def __init__(self, workflow: Any, dag: Any) -> None:
        self.dag = dag
        self.rules = sorted(workflow.rules, key=lambda rule: rule.has_wildcards())
        self.jobs = {os.path.relpath(path): job for job in dag.jobs for path in job.output}

    def job(self, path: str) -> Any:
        if path not in self.jobs and len(path) <= LONGEST_PATH:
            self.jobs[path] = next(self._candidates(path), None)
        return self.jobs.get(path)

    def _candidates(self, path: str) -> Iterator[Any]:
        for rule in self.rules:
            if any(output.match(path) for output in rule.output):
                try:
                    job = Job(rule, self.dag, rule.get_wildcards(path))
                except (InputFunctionException, RuleException, WorkflowError):
                    continue
                if all(Path(file).exists() or self.job(str(file)) for file in job.input):
                    yield job

    def step(self, path: str) -> Step | None:
        if (job := self.job(path)) is None:
            return None
        rule, script = job.rule, _script(job.rule)
        if script:
            script = Path(str(script).format(wildcards=job.wildcards, params=job.params))
        names = {place: name for name, (place, _) in job.params._get_names()}
        return Step(
            rule=rule.name,
            params={
                names.get(place, str(place)): value
                for place, value in enumerate(job.params)
                if not _follows_the_machine(rule.params[place])
            },
            wildcards=dict(job.wildcards.items()),
            inputs=[os.path.relpath(file) for file in job.input],
            script=script,
            command="" if script else rule.shellcmd or rule.run_func_src or "",
        )


def _named_outputs(workflow: Any) -> list[str]:
    rules = (rule for rule in workflow.rules if not rule.has_wildcards())
    return [os.path.relpath(path) for rule in rules for path in rule.output]


def _script(rule: Any) -> Path | None:
    name = rule.script or rule.notebook
    return Path(rule.basedir.get_path_or_uri(secret_free=True), name) if name else None


def _follows_the_machine(param: Any) -> bool:
    """Whether it is a function of threads or resources, which say nothing of the result."""
    arguments = inspect.signature(param).parameters if callable(param) else {}
    return "threads" in arguments or "resources" in arguments


def _lasts(path: Any) -> bool:
    return not _has_flag(path, "temp", "pipe")


def _has_flag(path: Any, *flags: str) -> bool:
    return any(is_flagged(path, flag) for flag in flags)
