"""docker/compose.yaml as data, and as native processes on loopback."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from tests.estates import free_ports

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker" / "compose.yaml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


class Native:
    """Only addresses and paths differ from the file: the services' hosts, their ports and the volume."""

    def __init__(self, volume, variables):
        self.volume, self.variables = volume, variables
        self.ports = dict(zip(("5432", "6379", "5000", "8000", "8080"), map(str, free_ports(5)), strict=True))

    def translate(self, text):
        def substitute(found):
            if found[0] == "$$":
                return "$"
            return self.variables[found[1]] if found[2] == "?" else self.variables.get(found[1], found[3])

        text = re.sub(rf"\b({'|'.join(SERVICES)})(?=:\d{{4}})|\b0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(rf"\b({'|'.join(self.ports)})\b", lambda found: self.ports[found[0]], text)
        text = text.replace("/data/", f"{self.volume}/").replace("/opt/gridmargin", str(ROOT))
        return re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", substitute, text)

    def environment(self, service, container=None):
        """Each container has a file system and a host name of its own."""
        container = container or service
        machine = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(self.volume.parent / container),
            "HOSTNAME": container,
            "LANG": "C.UTF-8",
        }
        Path(machine["HOME"]).mkdir(exist_ok=True)
        return machine | {
            key: self.translate(value) for key, value in SERVICES[service]["environment"].items()
        }

    def command(self, service):
        command = SERVICES[service]["command"]
        return [
            self.translate(word) for word in (shlex.split(command) if isinstance(command, str) else command)
        ]

    def healthy(self, service, container=None):
        kind, *words = map(self.translate, SERVICES[service]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        settings = self.environment(service, container)
        return (
            subprocess.run(command, env=settings, cwd=settings["HOME"], capture_output=True).returncode == 0
        )
