"""Print pip constraints that hold each dependency at the oldest version that we admit."""

import re
import tomllib
from pathlib import Path

USERS_EXTRAS = "all"  # Tools for tests, lint and docs may be of any version.

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
names = re.findall(r"[\w-]+", extras[USERS_EXTRAS][0].partition("[")[2])
for requirement in project["dependencies"] + [one for name in names for one in extras[name]]:
    if floor := re.match(r"([\w.-]+).*?>=\s*([\w.]+)", requirement.partition(";")[0]):
        print(f"{floor[1]}=={floor[2]}")
