from django.apps import AppConfig
from django.db import connection


class ProjectConfig(AppConfig):
    name = "bpvalidate"

    def ready(self) -> None:
        if connection.vendor == "postgresql":
            from bpvalidate.postgres import limit_waits

            limit_waits()
