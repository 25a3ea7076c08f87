"""An authenticator app, and a mail server and an identity provider on loopback."""

import base64
import email.policy
import hashlib
import json
import re
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
import pytest
from aiosmtpd.controller import Controller
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from bpvalidate import sign_in_settings
from tests.system.processes import free_port, wait_for


def app_code(key, steps_ahead=0):
    """By another library than the one that checks it."""
    return TOTP(base64.b32decode(key), 6, SHA1(), 30).generate(time.time() + 30 * steps_ahead).decode()


class Mailbox:
    def __init__(self):
        self.messages, self.is_refusing = [], False
        self.server = Controller(self, hostname="127.0.0.1", port=free_port(), ready_timeout=30)
        self.environment = {
            "BPVALIDATE_MAIL_URL": f"smtp://127.0.0.1:{self.server.port}",
            "BPVALIDATE_MAIL_FROM": "studies@example.org",
        }

    async def handle_DATA(self, server, session, envelope):  # noqa: N802 (aiosmtpd's name)
        if self.is_refusing:
            return "554 Refused"
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def link_for(self, address):
        """Takes the oldest message out."""
        wait_for(lambda: self.messages, 30)
        message = self.messages.pop(0)
        assert message["To"] == address
        return re.search(r"https?://\S+", message.get_content())[0]


class Provider(ThreadingHTTPServer):
    """The code flow of OpenID Connect, with PKCE. Whoever types a name is that person."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _ProviderPages)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.key, self.grants = ec.generate_private_key(ec.SECP256R1()), {}
        self.claims, self.is_down = {}, False  # for a test to spoil
        self.environment = {
            "BPVALIDATE_OIDC_ISSUER": self.url,
            "BPVALIDATE_OIDC_CLIENT_ID": "bpvalidate",
            "BPVALIDATE_OIDC_CLIENT_SECRET": "the client's secret",
            "BPVALIDATE_OIDC_NAME": "the hospital",
        }

    def admit(self, address, name):
        """The address that the browser is sent back to."""
        asked = dict(parse_qsl(urlsplit(address).query))
        self.grants[code := secrets.token_hex()] = asked | {"sub": name, "auth_time": int(time.time())}
        return f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"

    def tokens(self, given):
        grant = self.grants.pop(given["code"])
        challenge = base64.urlsafe_b64encode(hashlib.sha256(given["code_verifier"].encode()).digest()).rstrip(b"=")
        assert (challenge.decode(), given["redirect_uri"]) == (grant["code_challenge"], grant["redirect_uri"])
        assert given["client_secret"] == self.environment["BPVALIDATE_OIDC_CLIENT_SECRET"]
        assert (grant["prompt"], grant["max_age"]) == ("login", "0")
        claims = {"iss": self.url, "aud": given["client_id"], "iat": int(time.time()), "exp": int(time.time()) + 60}
        claims |= {"sub": grant["sub"], "auth_time": grant["auth_time"], **self.claims}
        return {"access_token": "unused", "token_type": "Bearer", "id_token": jwt.encode(claims, self.key, "ES256")}


class _ProviderPages(BaseHTTPRequestHandler):
    def do_GET(self):
        url = self.server.url
        if self.server.is_down:
            self.answer(503, "Down for repairs")
        elif self.path == "/.well-known/openid-configuration":
            endpoints = {"authorization_endpoint": f"{url}/ask", "token_endpoint": f"{url}/token"}
            self.answer(200, {"issuer": url, "jwks_uri": f"{url}/keys", **endpoints})
        else:
            self.answer(200, '<form method="post"><label>Staff name <input name="name"></label></form>')

    def do_POST(self):
        given = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.path == "/token":
            self.answer(200, self.server.tokens(given))
        else:
            self.answer(302, "", location=self.server.admit(self.path, given["name"]))

    def answer(self, status, body, location=None):
        self.send_response(status)
        self.send_header("Content-Type", "text/html" if isinstance(body, str) else "application/json")
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def mail_server(settings, monkeypatch):
    box = Mailbox()
    for name, value in box.environment.items():
        monkeypatch.setenv(name, value)
    for name, value in sign_in_settings.mail_server().items():
        setattr(settings, name, value)
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    box.server.start()
    yield box
    box.server.stop()


@pytest.fixture
def provider(settings, monkeypatch):
    with Provider() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": sign_in_settings.identity_providers()}}
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()
