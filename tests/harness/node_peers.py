"""The programs in `peers/`, which npm installs for the long tests."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest


def install(folder):
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("Node.js and npm are not installed")
    shutil.copytree(Path(__file__).with_name("peers"), folder, dirs_exist_ok=True)
    command = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if ended.returncode:
        pytest.skip(f"npm could not install the peers: {ended.stderr[-300:]}")
    return folder


class NodePeer:
    def __init__(self, script, *arguments):
        self._command = ["node", script, *map(str, arguments)]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        pipe = subprocess.PIPE
        self._popen = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, text=True)

    def kill(self):
        self._popen.kill()
        self._popen.communicate()

    def ask(self, question):
        print(json.dumps(question), file=self._popen.stdin, flush=True)
        return self.answer()

    def answer(self):
        """The libraries log to the same stream."""
        line = next(line for line in self._popen.stdout if line.startswith("ANSWER "))
        return json.loads(line.removeprefix("ANSWER "))
