"""The released versions, taken from the git history and run in processes of their own."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASES = {"de87514": "forecasting.cli", "d2cbf76": "gridmargin.cli"}  # each with its command's module


class Release:
    def __init__(self, commit, folder):
        archive = subprocess.run(
            ["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True
        )
        if archive.returncode:
            pytest.skip(f"needs the commit {commit} from the git history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
            source.extractall(folder, filter="data")
        self.commit, self._folder = commit, folder

    def python(self, *arguments):
        """Python with the release's source in place of today's."""
        command, variables = (
            [sys.executable, *map(str, arguments)],
            os.environ | {"PYTHONPATH": str(self._folder)},
        )
        done = subprocess.run(command, cwd=self._folder, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def command(self, *arguments):
        return self.python("-c", f"from {RELEASES[self.commit]} import main; main()", *arguments)
