"""The library, notebooks and examples of an earlier commit, to time beside today's in one run."""

import io
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
FORMAT_1 = "01b1dc4"


def unpack(commit: str, folder: Path) -> Path:
    """A folder to put first on `PYTHONPATH`. It needs a clone with that commit in its history."""
    done = subprocess.run(["git", "archive", commit, "relialib", "notebooks", "data"], capture_output=True, cwd=ROOT)
    if done.returncode:
        raise LookupError(f"commit {commit} is not in this clone")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder / commit, filter="data")
    return folder / commit
