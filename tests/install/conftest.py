import shutil

import pytest

from simulator.support import ROOT
from tests.real.fixtures import loopback, verify_cleanup  # noqa: F401

from .programs import run


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The work tree as it would be published: committed, and without what git ignores."""
    folder = tmp_path_factory.mktemp("published") / "repository"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    shutil.copy(ROOT / ".gitignore", folder)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for command in ("init", "add .", "commit -m Publish", "clean -fdx"):
        run(*git, *command.split(), cwd=folder)
    return folder
