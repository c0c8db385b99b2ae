"""Where the example studies and the notebooks are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path


def shipped(folder: str) -> Path:
    package = Path(__file__).resolve().parent
    bundled = package / "bundled" / folder
    return bundled if bundled.is_dir() else package.parent / folder


def example_names() -> list[str]:
    return sorted(path.parent.name for path in shipped("data").glob("*/study.yaml"))
