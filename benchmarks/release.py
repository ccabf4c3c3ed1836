"""The first release of the integration, to compare with."""

import io
import subprocess
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from simulator.config_folder import INTEGRATION
from simulator.support import ROOT

from .figure import require

RELEASE = "884a624"  # 1.0.0


@contextmanager
def released_integration() -> Iterator[Path]:
    """Give a folder with the release's files, from git's history."""
    inside = INTEGRATION.relative_to(ROOT)
    archive = subprocess.run(["git", "archive", RELEASE, inside], cwd=ROOT, capture_output=True)
    require(not archive.returncode, f"It needs a clone that has commit {RELEASE}")
    with TemporaryDirectory(prefix="lansen-release-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield folder / inside
