"""The site and a Celery worker, started and stopped together."""

import os
import resource
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from bpvalidate.gate import GatedChannel
from bpvalidate.workers import PARENT_PID
from estimation.jobs.environment import worker_environment
from studies.errors import InputError

_WORKER_STOP_S = 5
_MOST_CONNECTIONS = 1000
_FILES_PER_CONNECTION = 4  # its socket, its spooled body and answer, and some to spare
EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_MOST_CONNECTIONS)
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
        connection_limit=_allow_connections(),
        asyncore_use_poll=True,  # select() fails beyond 1,024 open files
        max_request_body_size=sys.maxsize,  # the gate has a limit for each route
    )
    server.channel_class = GatedChannel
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


def _allow_connections() -> int:
    """Raises this process's limit on open files, and returns how many connections fit in it."""
    now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_CONNECTIONS * _FILES_PER_CONNECTION
    allowed = wanted if most == resource.RLIM_INFINITY else min(wanted, most)
    if now != resource.RLIM_INFINITY and now < allowed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, most))
    return min(_MOST_CONNECTIONS, allowed // 2)


def _keep_running(command: list[str], stopping: threading.Event) -> None:
    environment = worker_environment() | {PARENT_PID: str(os.getpid())}
    while not stopping.is_set():
        worker = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=sys.stderr)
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
