"""Real processes for tests and benchmarks: installations of the product, PostgreSQL and Redis, all on loopback."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg2


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


def kill(process):
    """With its children, and with no chance to tidy up."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def family(pid):
    """A process and its descendants, parents first."""
    listed = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True).stdout
    parents, found = [tuple(map(int, line.split())) for line in listed.splitlines()], [pid]
    for each in found:
        found += [child for child, parent in parents if parent == each]
    return found


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")


@contextmanager
def frozen(pid):
    """With its descendants. They keep their sockets open, and answer nothing."""
    os.kill(pid, signal.SIGSTOP)  # first, so that it starts no more
    try:
        _signal_each(family(pid), signal.SIGSTOP)
        yield
    finally:
        _signal_each(reversed(family(pid)), signal.SIGCONT)


def _signal_each(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


class Installation:
    def __init__(self, folder, program=None):
        self.folder, self.home, self.processes = folder, folder / "home", []
        self.program = program or Path(sys.executable).with_name("bpvalidate")
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name not in ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
        }
        self.environment = {**inherited, "BPVALIDATE_HOME": str(self.home)}

    def run(self, *arguments, check=True):
        command = [self.program, *map(str, arguments)]
        result = subprocess.run(command, env=self.environment, cwd=self.folder, capture_output=True, text=True)
        assert not check or result.returncode == 0, result.stderr
        return result

    def python(self, code):
        return self.run("shell", "--verbosity=0", "--command", code).stdout.strip()

    def spawn(self, *arguments, **settings):
        log = self.folder / f"process-{len(self.processes)}.log"
        with log.open("w") as file:
            command = [self.program, *map(str, arguments)]
            process = subprocess.Popen(
                command,
                env=self.environment | settings,
                cwd=self.folder,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.log = log
        self.processes.append(process)
        return process

    def start(self, *arguments, port=0):
        server = self.server = self.spawn(*arguments, "--port", port)
        wait_for(lambda: "is at http" in server.log.read_text() or server.poll() is not None)
        assert server.poll() is None, server.log.read_text()
        self.url = re.search(r"http://[\d.:]+", server.log.read_text())[0]
        self.passwords = dict(re.findall(r"(demo-\S+) +(\S+)", server.log.read_text()))

    @property
    def logs(self):
        return "".join(process.log.read_text() for process in self.processes)


@contextmanager
def installed(folder, database_url=None, redis_url=None, program=None):
    """With a server's address, it gets a new database there. Its processes end with it."""
    installation, name = Installation(folder, program), f"test_{uuid.uuid4().hex}"
    if redis_url:
        # A database for each test process, or one installation's worker would take another's messages.
        number = 1 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 15
        installation.environment["REDIS_URL"] = urlsplit(redis_url)._replace(path=f"/{number}").geturl()
    if database_url:
        _execute(database_url, f"CREATE DATABASE {name}")
        installation.environment["DATABASE_URL"] = urlsplit(database_url)._replace(path=f"/{name}").geturl()
    try:
        yield installation
    finally:
        for process in installation.processes:
            kill(process)
        if database_url:
            _execute(database_url, f"DROP DATABASE {name} WITH (FORCE)")


def _execute(url, statement):
    with closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        connection.cursor().execute(statement)


class Postgres:
    @staticmethod
    def is_installed():
        found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
        return next((Path(path).parent for path in found if path), None)

    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="bpvalidate-postgres-")), free_port()
        self.url = f"postgres://bpvalidate@127.0.0.1:{self.port}/postgres"
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(self.folder, self._user)
        self._run("initdb", "--username=bpvalidate", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -k {self.folder} -c listen_addresses=127.0.0.1"
        self._run("pg_ctl", "start", "--wait", f"--log={self.folder}/log", f"--options={options}")

    @property
    def pid(self):
        return int((self.folder / "data/postmaster.pid").read_text().split()[0])

    def stop(self):
        """As a power cut would."""
        self._run("pg_ctl", "stop", "--mode=immediate")

    def _run(self, program, *arguments):
        command = [self.is_installed() / program, f"--pgdata={self.folder}/data", *arguments]
        subprocess.run(command, user=self._user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)


class Redis:
    def __enter__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Empty each time."""
        command = [
            "redis-server",
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--save",
            "",
            "--dir",
            tempfile.gettempdir(),
        ]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
        wait_for(lambda: is_listening(self.port))

    @property
    def pid(self):
        return self._process.pid

    def stop(self):
        kill(self._process)
