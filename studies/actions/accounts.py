from django.db import connection, transaction
from django.utils.crypto import salted_hmac

from studies.errors import InputError
from studies.models import User
from studies.tokens import new_token, token_sha256


def setup_code() -> str:
    """Lets the first owner sign up from another machine than the server."""
    return salted_hmac("first-run", "", algorithm="sha256").hexdigest()[:24]


@transaction.atomic
def create_first_owner(user: User) -> User:
    if connection.vendor == "postgresql":  # SQLite's transactions take turns already
        with connection.cursor() as cursor:
            cursor.execute(f"LOCK TABLE {User._meta.db_table} IN EXCLUSIVE MODE")
    if User.objects.exists():
        raise InputError("This installation has an owner already.")
    user.is_superuser = True
    user.save()
    return user


def add_member_token(user: User, name: str) -> str:
    """The token is returned this once."""
    user.tokens.create(name=name, token_sha256=token_sha256(token := new_token()))
    return token
