"""Print pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [lines for name, lines in project["optional-dependencies"].items() if name not in ("bench", "dev", "docs")]
for line in sum(extras, project["dependencies"]):
    if bound := re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", line):
        print(f"{bound[1]}=={bound[2]}")
