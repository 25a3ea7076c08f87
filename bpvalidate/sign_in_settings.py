"""The mail server and the identity provider, from the environment. A wrong setting stops the command."""

import os
import sys
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_MAIL_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}


def site_url() -> str:
    url = _url("BPVALIDATE_SITE_URL", ("https", "http"), "https://bp.example.org")
    return f"{url.scheme}://{url.netloc}" if url else ""


def mail_server() -> dict[str, Any]:
    """Django's settings for it. Without one, EMAIL_HOST is empty."""
    url = _url("BPVALIDATE_MAIL_URL", tuple(_MAIL_PORTS), "smtp+tls://user:password@mail.example.org:587")
    if url is None:
        return {"EMAIL_HOST": ""}
    return {
        "EMAIL_HOST": url.hostname,
        "EMAIL_PORT": url.port or _MAIL_PORTS[url.scheme],
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme == "smtp+tls",
        "EMAIL_USE_SSL": url.scheme == "smtp+ssl",
        "EMAIL_TIMEOUT": 10,
        "DEFAULT_FROM_EMAIL": _needed("BPVALIDATE_MAIL_FROM", "BPVALIDATE_MAIL_URL"),
    }


def identity_providers() -> list[dict[str, Any]]:
    """None or one, as django-allauth lists them."""
    url = _url("BPVALIDATE_OIDC_ISSUER", ("https", "http"), "https://login.example.org/realms/staff")
    if url is None:
        return []
    # An ID token is trusted because it comes straight from the provider, so that connection must be TLS.
    if url.scheme == "http" and url.hostname not in _LOOPBACK:
        sys.exit("error: BPVALIDATE_OIDC_ISSUER must start with https://")
    provider = {
        "provider_id": "oidc",
        "name": os.environ.get("BPVALIDATE_OIDC_NAME", "").strip() or "your organisation",
        "client_id": _needed("BPVALIDATE_OIDC_CLIENT_ID", "BPVALIDATE_OIDC_ISSUER"),
        "secret": _needed("BPVALIDATE_OIDC_CLIENT_SECRET", "BPVALIDATE_OIDC_ISSUER"),
        "settings": {"server_url": url.geturl().rstrip("/"), "oauth_pkce_enabled": True, "fetch_userinfo": False},
    }
    return [provider]


def _url(name: str, schemes: tuple[str, ...], example: str) -> SplitResult | None:
    if not (text := os.environ.get(name, "").strip()):
        return None
    try:
        url = urlsplit(text)
        if url.scheme in schemes and url.hostname and url.port != 0:
            return url
    except ValueError:
        pass
    sys.exit(f"error: {name} must be an address such as {example}")  # not quoted, as it may hold a password


def _needed(name: str, by: str) -> str:
    return os.environ.get(name, "").strip() or sys.exit(f"error: {by} is set, so {name} must be set too")
