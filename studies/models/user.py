from django.contrib.auth.models import AbstractUser
from django.db import models


class User(AbstractUser):
    """A superuser is an owner of the installation."""

    must_change_password = models.BooleanField(default=False)  # someone else chose it

    REQUIRED_FIELDS = []

    def __str__(self) -> str:
        return f"{self.get_full_name()} ({self.username})" if self.get_full_name() else self.username


class MemberToken(models.Model):
    """Lets a script use the API as its owner. Only the token's hash is kept."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    token_sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)
