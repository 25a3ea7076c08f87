"""The site and a Celery worker, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import threading

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress import create_server

from studies.errors import InputError

_MOST_WORKER_PROCESSES = 4
_WORKER_STOP_S = 10
_MOST_REQUEST_BYTES = 4 * 1024**3
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on {host} port {port}: {error}; choose another with --port") from error
    settings.ALLOWED_HOSTS.append(_url_host(host))
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{_url_host(_EVERY_ADDRESS.get(host, host))}:{port}/"


def _url_host(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def serve(listener: socket.socket) -> None:
    """Returns on Ctrl-C or SIGTERM."""
    server = create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=12,
        clear_untrusted_proxy_headers=False,
        max_request_body_size=_MOST_REQUEST_BYTES,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    stopping = threading.Event()
    supervisor = threading.Thread(target=_keep_worker_running, args=(stopping,))
    supervisor.start()
    try:
        server.run()
    finally:
        stopping.set()
        supervisor.join()


def _keep_worker_running(stopping: threading.Event) -> None:
    processes = min(_MOST_WORKER_PROCESSES, max(2, os.cpu_count() or 2))
    command = [sys.executable, "-m", "celery", "--app=bpvalidate.celery", "--quiet", "worker", "--beat"]
    command += [f"--concurrency={processes}", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    # Jobs run side by side, so threads inside NumPy would only compete.
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
    while not stopping.is_set():
        worker = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=sys.stderr)
        while not stopping.wait(1) and worker.poll() is None:
            pass
        if not stopping.wait(1):
            print(f"The worker stopped (exit code {worker.returncode}); starting it again.", file=sys.stderr)
            continue
        worker.terminate()
        try:
            worker.wait(_WORKER_STOP_S)
        except subprocess.TimeoutExpired:
            worker.send_signal(signal.SIGQUIT)  # gives up the running jobs; their leases bring them back
            worker.wait()
