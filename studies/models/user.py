from django.contrib.auth.models import AbstractUser


class User(AbstractUser):
    """A superuser is an owner of the installation."""

    REQUIRED_FIELDS = []

    def __str__(self) -> str:
        return f"{self.get_full_name()} ({self.username})" if self.get_full_name() else self.username
