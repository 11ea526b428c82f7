import socket

import pytest

from gridmargin.server import guard
from tests.gridmargin.server.serving import BEARER, TOKEN, ZONE, client_of
from tests.homes import snapshot

ACKNOWLEDGE = "/api/v1/alerts/1/acknowledge"


def test_every_write_needs_the_token_as_a_bearer_token(home):
    client, before = client_of(home), snapshot(home)
    paths = [
        path for path, methods in client.get("/openapi.json").json()["paths"].items() if "post" in methods
    ]
    assert len(paths) >= 4
    for path in paths:
        url = path.format(zone="calm", id=1)
        for tried in ({}, {"headers": {"Authorization": "Bearer wrong"}}, {"auth": ("anyone", TOKEN)}):
            assert client.post(url, json={}, **tried).status_code == 401
        assert client_of(home, token="").post(url, headers={"Authorization": "Bearer "}).status_code == 401
    assert snapshot(home) == before


def test_beyond_loopback_reads_need_the_token_too(worked):
    client = client_of(worked, open_reads=False)
    for path in ("/", "/metrics", "/openapi.json", f"{ZONE}/order", "/static/charts.js"):
        tried = ({}, {"auth": ("anyone", "wrong")}, {"headers": BEARER}, {"auth": ("anyone", TOKEN)})
        assert [client.get(path, **each).status_code for each in tried] == [401, 401, 200, 200]
    assert client.get("/healthz").status_code == 200


@pytest.mark.parametrize(
    ("host", "status"), [("localhost:9", 200), ("[::1]:9", 200), ("[::1]", 200), ("desk.example", 401)]
)
def test_a_read_under_another_name_than_this_machines_needs_the_token(worked, host, status):
    assert client_of(worked).get("/", headers={"Host": host}).status_code == status


def test_a_large_body_gets_413_whether_or_not_it_states_its_length(worked):
    body = b"0" * (guard.LARGEST_BODY + 1)
    for content in (body, iter([body])):
        assert (
            client_of(worked).post(f"{ZONE}/observations", content=content, headers=BEARER).status_code == 413
        )


def test_too_many_requests_get_429_until_the_minute_is_over(home, monkeypatch):
    client = client_of(home, reads_per_minute=2, writes_per_minute=1)
    assert [client.get("/metrics").status_code for _ in range(3)] == [200, 200, 429]
    first, second = (client.post(ACKNOWLEDGE, headers=BEARER) for _ in range(2))
    assert (first.status_code, second.status_code) == (200, 429) and int(second.headers["retry-after"]) <= 60
    monkeypatch.setattr(guard, "_MINUTE", 0)
    assert client.get("/metrics").status_code == 200


def test_wrong_tokens_run_out(worked):
    client = client_of(worked, open_reads=False, writes_per_minute=2)
    assert [client.get("/", auth=("a", "wrong")).status_code for _ in range(3)] == [401, 401, 429]


def test_it_refuses_to_start_unguarded_or_on_a_busy_port(gridmargin, worked, monkeypatch):
    monkeypatch.delenv("GRIDMARGIN_TOKEN", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        command = "serve", "--home", worked, "--port", busy.getsockname()[1]
        unguarded, taken = gridmargin(*command, "--host", "0.0.0.0"), gridmargin(*command)
    assert unguarded.status == 2 and "set GRIDMARGIN_TOKEN" in unguarded.err
    assert taken.status == 2 and "cannot be used" in taken.err
