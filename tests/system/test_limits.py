"""The stated limits at their real sizes, on a real server."""

import http.client
import json
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
import requests

from tests.helpers import signals
from tests.system.processes import installed

MB, GB = 1024**2, 1024**3
ARRANGE = """
from django.test import Client
from studies.actions import devices
owner = User.objects.create_superuser("owner")
(client := Client()).force_login(owner, "django.contrib.auth.backends.ModelBackend")
print(devices.add_device(Study.objects.get(), name="Watch", by=owner)[1], client.cookies["sessionid"].value)
"""
FORM = {"Content-Type": "multipart/form-data; boundary=x"}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with installed(tmp_path_factory.mktemp("limits")) as site:
        (site.folder / "t.csv").write_text("subject,ref_sbp\n007,120\n")
        site.run("import_study", "t.csv", "--study", "trial")
        token, cookie = site.python(ARRANGE).split()
        site.senders = {
            "device": {"Authorization": f"Bearer {token}"},
            "member": {"Cookie": f"sessionid={cookie}"},
            "wrong token": {"Authorization": "Bearer wrong"},
            "wrong cookie": {"Cookie": "sessionid=" + "x" * 32},
            "nobody": {},
        }
        site.start("serve", "--only", "web")
        site.address = ("127.0.0.1", urlsplit(site.url).port)
        yield site


def first_status(site, path, headers):
    """The answer to the headers alone."""
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    with socket.create_connection(site.address, timeout=30) as connection:
        connection.sendall(f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{head}\r\n".encode())
        return int(connection.recv(1000).split()[1])


@pytest.mark.parametrize(("size", "status"), [(32 * MB, 201), (32 * MB + 1, 413)])
def test_json_may_have_32_mb(site, size, status):
    body = json.dumps({"channels": [{"name": "ppg", "rate_hz": 100, "samples": [0, 1] * 500}]}).ljust(size)
    response = requests.post(f"{site.url}/api/v1/recordings/", body, headers=site.senders["device"] | JSON)
    assert response.status_code == status
    assert status == 201 or "the most is 33,554,432" in response.json()["body"][0]


@pytest.mark.parametrize(("size", "status", "field"), [(GB, 400, "rate_hz"), (GB + 1, 413, "file")])
def test_a_file_may_have_1_gb(site, size, status, field):
    """The wrong rate is noticed after the size, and spares the test from storing the file."""

    def chunks():
        yield b'--x\r\nContent-Disposition: form-data; name="rate_hz"\r\n\r\nfast\r\n'
        yield b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        yield from [b"0" * MB] * (size // MB)
        yield b"0" * (size % MB) + b"\r\n--x--\r\n"

    headers = site.senders["device"] | FORM | {"Content-Length": str(sum(map(len, chunks())))}
    with closing(http.client.HTTPConnection(*site.address)) as connection:
        connection.request("POST", "/api/v1/recordings/", chunks(), headers)
        response = connection.getresponse()
        assert (response.status, list(json.load(response))) == (status, [field])


@pytest.mark.parametrize(
    ("sender", "path", "kind", "most"),
    [
        ("device", "/api/v1/recordings/", FORM, GB + 3 * MB),
        ("device", "/api/v1/recordings/", JSON, 32 * MB),
        ("device", "/api/v1/readings/", FORM, 32 * MB),
        ("member", "/import/", FORM, 4 * GB + 3 * MB),
        ("member", "/studies/trial/import/", FORM, 4 * GB + 3 * MB),
        ("member", "/studies/trial/measurements/1/recording/", FORM, GB + 3 * MB),
        ("member", "/studies/trial/sessions/1/24-hours/", FORM, 103 * MB),
        ("member", "/studies/trial/models/add/", FORM, 303 * MB),
        ("member", "/login/", FORM, 32 * MB),
    ],
)
def test_each_route_has_its_limit_and_refuses_before_the_body(site, sender, path, kind, most):
    headers = site.senders[sender] | kind | {"Expect": "100-continue"}
    assert [first_status(site, path, headers | {"Content-Length": size}) for size in (most, most + 1)] == [100, 413]


@pytest.mark.parametrize(
    ("sender", "path", "status"),
    [
        ("nobody", "/api/v1/recordings/", 401),
        ("wrong token", "/api/v1/recordings/", 401),
        ("wrong cookie", "/import/", 403),
        ("device", "/import/", 403),
    ],
)
def test_a_large_body_needs_a_token_or_a_sign_in_first(site, sender, path, status):
    assert first_status(site, path, site.senders[sender] | FORM | {"Content-Length": MB}) == status
    assert requests.post(site.url + path, b"0" * 20 * MB, headers=site.senders[sender] | FORM).status_code == status


@pytest.mark.parametrize(
    ("sender", "megabytes", "status"), [("nobody", 1, 401), ("device", 33, 413), ("device", 1, 400)]
)
def test_a_body_in_chunks_has_the_same_limits(site, sender, megabytes, status):
    chunks = iter([b" " * MB] * megabytes)
    response = requests.post(f"{site.url}/api/v1/readings/", chunks, headers=site.senders[sender] | JSON)
    assert response.status_code == status


def test_one_connection_carries_several_large_uploads(site):
    with requests.Session() as device:
        for seed in range(2):
            files = {"file": signals(seed, duration_s=30, rate_hz=1000).as_csv()}
            assert device.post(f"{site.url}/api/v1/recordings/", files=files, headers=site.senders["device"]).ok


def test_500_connections_are_held_and_answered(site):
    with ExitStack() as stack:
        held = [stack.enter_context(closing(http.client.HTTPConnection(*site.address, timeout=30))) for _ in range(500)]
        for connection in held:
            connection.request("GET", "/static/bpvalidate/site.css")
        assert {connection.getresponse().status for connection in held} == {200}
        assert requests.get(f"{site.url}/health/", timeout=30).ok


def test_static_files_are_compressed_for_those_who_accept_it(site):
    url = f"{site.url}/static/plotly/plotly.min.js"
    packed, plain = (requests.get(url, headers={"Accept-Encoding": each}) for each in ("gzip, br", "gzip;q=0"))
    assert packed.content == plain.content
    assert int(packed.headers["Content-Length"]) < int(plain.headers["Content-Length"]) / 3
    assert packed.headers["Vary"] == "Accept-Encoding"
    assert requests.get(url, headers={"If-None-Match": packed.headers["ETag"]}).status_code == 304
