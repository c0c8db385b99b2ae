"""Print pip constraints that hold each dependency at its lower bound in pyproject.toml."""

import tomllib
from pathlib import Path


def pins() -> list[str]:
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
    groups = (project["dependencies"], *project["optional-dependencies"].values())
    return [requirement.replace(">=", "==") for group in groups for requirement in group]


if __name__ == "__main__":
    print(*pins(), sep="\n")
