"""The guard in front of our Prefect servers, and their passwords. test_prefect_flows.py tries it on a live one."""

import asyncio
import base64
import os
import stat

import httpx
import pytest
from starlette.responses import PlainTextResponse

from arraysmith.flows.password import SERVER_PASSWORD, kept_password, password_file, password_for
from arraysmith.flows.server_guard import Guard, shared_app

FOREIGN = "elsewhere.invalid"


def basic(password):
    return {"Authorization": f"Basic {base64.b64encode(password.encode()).decode()}"}


@pytest.mark.parametrize(
    ("password", "headers", "status"),
    [
        (None, {"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),  # through an SSH tunnel
        (None, {"Host": "[::1]:4200"}, 200),
        (None, {"Host": "127.0.0.1:4200", "Origin": "https://lab.invalid"}, 200),  # through a named proxy
        (None, {"Host": "lab.invalid:8443", "Origin": "https://lab.invalid:8443"}, 200),
        (None, {"Host": "127.0.0.1:4200", "Origin": f"https://lab.invalid.{FOREIGN}"}, 403),
        (None, {"Host": f"localhost.{FOREIGN}"}, 403),
        (None, {"Host": "server:4200", **basic("a:b")}, 403),
        ("a:b", {"Host": "server:4200", **basic("a:b")}, 200),  # the runner of compose.yaml
        ("a:b", {"Host": "server:4200", **basic("a:c")}, 403),
    ],
)
def test_which_names_the_guard_answers_to(password, headers, status):
    async def ask():
        guard = Guard(PlainTextResponse(""), password, ["lab.invalid"])
        async with httpx.AsyncClient(transport=httpx.ASGITransport(guard)) as client:
            return await client.get("http://127.0.0.1/", headers=headers)

    assert asyncio.run(ask()).status_code == status


def test_the_password_is_kept_for_its_user_and_goes_to_its_own_server_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    password = kept_password(4200)
    assert password == kept_password(4200) != kept_password(4201)
    assert stat.S_IMODE(password_file(4200).stat().st_mode) == 0o600
    assert password_for("http://localhost:4200/api") == password
    assert password_for(f"http://{FOREIGN}:4200/api") is None
    assert password_for("http://127.0.0.1:4202/api") is None


@pytest.mark.parametrize("chosen", ["", "me:mine"])
def test_the_server_of_compose_always_has_a_password(chosen, tmp_path, monkeypatch):
    monkeypatch.setenv("ARRAYSMITH_PASSWORD_FILE", str(tmp_path / "password"))
    monkeypatch.setenv(SERVER_PASSWORD, chosen)
    monkeypatch.setattr("arraysmith.flows.server_guard.guarded_app", lambda temporary: os.environ[SERVER_PASSWORD])
    assert shared_app() == (chosen or password_for("http://server:4200/api"))
