"""Programs and libraries from conda-forge, for the long tests."""

import shutil
import subprocess

import pytest


def install(folder, *arguments):
    """Install packages in `folder`, which is returned. Without micromamba the test is skipped."""
    if shutil.which("micromamba") is None:
        pytest.skip("micromamba is not installed")
    create = ["micromamba", "create", "--yes", "--quiet", "--prefix", folder]
    subprocess.run([*create, "--channel", "conda-forge", *arguments], check=True)
    return folder
