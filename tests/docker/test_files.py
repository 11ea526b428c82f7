import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docker.compose import FILE, SERVICES

DOCKERFILE = FILE.with_name("Dockerfile")


@pytest.mark.parametrize(
    "command",
    [["hadolint", DOCKERFILE], ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]],
    ids=lambda command: command[0],
)
def test_the_linters_pass(command):
    tool, *arguments = command
    done = subprocess.run([Path(sys.executable).with_name(tool), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_images_are_pinned_and_ours_is_not_root():
    text = DOCKERFILE.read_text()
    for image in [*re.findall(r"^FROM (\S+)", text, re.M), *(each["image"] for each in SERVICES.values())]:
        assert re.search(r":\d+\.\d+", image)
    assert "--constraint constraints.txt" in text
    assert int(re.findall(r"^USER (\S+)", text, re.M)[-1]) > 0


def test_only_loopback_is_published():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert sorted(published) == ["127.0.0.1:5000:5000", "127.0.0.1:8000:8000", "127.0.0.1:8080:8080"]


def test_no_secret_has_a_default():
    for service in SERVICES.values():
        for key, value in service["environment"].items():
            if re.search(r"(PASSWORD|SECRET|SECRET_KEY|AUTH|TOKEN)$", key) or "@" in value:
                assert re.search(r"(^|:)\$\{\w+:\?[^}]*\}($|@)", value), key


def test_every_service_waits_for_something_that_can_be_waited_for():
    assert {name for name, service in SERVICES.items() if "healthcheck" not in service} == {"init"}
    for service in SERVICES.values():
        for name, wait in service.get("depends_on", {}).items():
            assert (wait["condition"] == "service_healthy") == ("healthcheck" in SERVICES[name])
