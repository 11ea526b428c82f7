"""Which Host headers the MLflow servers accept, judged by MLflow's own rule."""

import pytest
from mlflow.server.security_utils import is_allowed_host_header

from gridmargin.launch.local import Stack, environment
from tests.docker.compose import Native

PROXY = {"MLFLOW_SERVER_ALLOWED_HOSTS": "mlflow.example.org"}


def of_the_cluster(folder):
    command = Native(folder, PROXY).command("mlflow")
    return command[command.index("--allowed-hosts") + 1]


def of_up(folder):
    return environment(Stack(folder, 8080, 5000, 1, folder, 8000), PROXY)["MLFLOW_SERVER_ALLOWED_HOSTS"]


@pytest.mark.parametrize("hosts", [of_the_cluster, of_up])
def test_a_tunnel_on_any_port_and_a_named_proxy_are_let_in_and_no_other(hosts, tmp_path):
    allowed = hosts(tmp_path).split(",")
    for host in ("localhost:15000", "127.0.0.1:6001", "mlflow.example.org"):
        assert is_allowed_host_header(allowed, host)
    assert not is_allowed_host_header(allowed, "elsewhere.example.org")
