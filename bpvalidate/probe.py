"""A worker's or scheduler's health check: exits non-zero unless the database and the broker answer."""

from django.db import connection

from bpvalidate.celery import app

if __name__ == "__main__":
    connection.ensure_connection()
    with app.connection() as broker:
        broker.ensure_connection(max_retries=0)
