import hashlib
import secrets


def new_token() -> str:
    return f"bpv_{secrets.token_urlsafe(32)}"


def token_sha256(token: str) -> str:
    """A fast hash is enough for 256 random bits."""
    return hashlib.sha256(token.encode()).hexdigest()
