"""Print pip constraints: each dependency at its lower bound, and the rest as constraints.txt has them."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]

pins = {}
for line in (ROOT / "constraints.txt").read_text().splitlines():
    if not line.startswith("#"):
        pins[canonicalize_name(Requirement(line).name)] = line
# The tests' witness. Its newer releases rule out the lowest azure-core.
pins["azure-storage-blob"] = "azure-storage-blob==12.27.1"
project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
for text in (*project["dependencies"], *project["optional-dependencies"]["full"]):
    requirement = Requirement(text)
    (lowest,) = (bound.version for bound in requirement.specifier if bound.operator == ">=")
    pins[canonicalize_name(requirement.name)] = f"{requirement.name}=={lowest}"
print("\n".join(pins.values()))
