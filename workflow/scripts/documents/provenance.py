"""The versions, seed and configuration behind the results. It has no time and no path."""

import json
import platform
import tomllib

from common.job import Job

if __name__ == "__main__":
    job = Job.from_command_line()
    versions, project = (path.read_text(encoding="utf-8") for path in job.inputs)
    record = {
        "versions": {"mmloss": tomllib.loads(project)["project"]["version"]} | json.loads(versions),
        "platform": f"{platform.system()} {platform.machine()}",
        "seed": job.settings["mandjes"]["validation"]["seed"],
        # As in the configuration file, since JSON has no infinity.
        "configuration": json.loads(json.dumps(job.settings), parse_constant=lambda _: ".inf"),
    }
    job.outputs[0].write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
