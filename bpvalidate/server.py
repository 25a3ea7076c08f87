"""The site and a Celery worker, started and stopped together."""

import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from estimation.jobs.environment import worker_environment
from studies.errors import InputError

_WORKER_STOP_S = 5
_MOST_REQUEST_BYTES = 4 * 1024**3
EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host} port {port}: {error}; choose another with --port") from error
    settings.ALLOWED_HOSTS.append(_url_host(host))
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{_url_host(EVERY_ADDRESS.get(host, host))}:{port}/"


def _url_host(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def serve(listener: socket.socket, worker_commands: list[list[str]]) -> None:
    """Returns on Ctrl-C or SIGTERM."""
    server = create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=12,
        recv_bytes=256 * 1024,
        clear_untrusted_proxy_headers=False,
        max_request_body_size=_MOST_REQUEST_BYTES,
    )
    # After each of its queries, a request waits this long for a thread that is working out a large report.
    sys.setswitchinterval(0.001)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    stopping = threading.Event()
    supervisors = [threading.Thread(target=_keep_running, args=(command, stopping)) for command in worker_commands]
    for supervisor in supervisors:
        supervisor.start()
    try:
        server.run()
    finally:
        stopping.set()
        for supervisor in supervisors:
            supervisor.join()


def _keep_running(command: list[str], stopping: threading.Event) -> None:
    while not stopping.is_set():
        worker = subprocess.Popen(command, env=worker_environment(), stdin=subprocess.DEVNULL, stdout=sys.stderr)
        while not stopping.wait(1) and worker.poll() is None:
            pass
        if not stopping.wait(1):
            print(f"The worker stopped (exit code {worker.returncode}); starting it again.", file=sys.stderr)
            continue
        # SIGQUIT gives up the running jobs; their leases bring them back.
        for stop in (signal.SIGTERM, signal.SIGQUIT, signal.SIGKILL):
            worker.send_signal(stop)
            with suppress(subprocess.TimeoutExpired):
                worker.wait(_WORKER_STOP_S)
