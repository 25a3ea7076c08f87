from django.contrib.auth.models import AbstractUser
from django.db import models


class User(AbstractUser):
    """A superuser is an owner of the installation. A person signs in with a password or an identity, never both."""

    must_change_password = models.BooleanField(default=False)  # someone else chose it
    identity = models.TextField(blank=True)  # the identity provider's issuer, and its subject for this person
    times_signed_out = models.PositiveIntegerField(default=0)  # everywhere at once

    REQUIRED_FIELDS = []

    class Meta(AbstractUser.Meta):
        constraints = [
            models.UniqueConstraint(fields=["identity"], condition=~models.Q(identity=""), name="one_account_each")
        ]

    def __str__(self) -> str:
        return f"{self.get_full_name()} ({self.username})" if self.get_full_name() else self.username

    def get_session_auth_hash(self) -> str:
        """A sign-in lasts while this stays the same."""
        own = super().get_session_auth_hash()
        return f"{own}-{self.times_signed_out}" if self.times_signed_out else own

    @property
    def has_credential(self) -> bool:
        return self.has_usable_password() or bool(self.identity)

    @property
    def is_invited(self) -> bool:
        return self.is_active and not self.has_credential and self.last_login is None


class MemberToken(models.Model):
    """Lets a script use the API as its owner. Only the token's hash is kept."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    token_sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)


class OneTimeLink(models.Model):
    """An invitation or a reset: whoever holds it chooses the account's credential. Only the token's hash is kept."""

    user = models.ForeignKey(User, models.CASCADE, related_name="links")
    token_sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()
