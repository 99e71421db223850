"""Runs the built program, and servers of the tests' own."""

import json
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ISOPROBE_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "isoprobe"
SHARED = ROOT.parent / "shared"
BIN = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
ENV = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
ACCOUNT = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
PLAIN = ["read-committed", "repeatable-read", "serializable"]


def isoprobe(*words, env=None, **options):
    return subprocess.run([PROGRAM, *map(str, words)], env={**ENV, **(env or {})}, capture_output=True, text=True,
                          timeout=600, **options)


def wait_until(condition):
    """Polls for something that another process is about to do."""
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[0] != "Z"
    except OSError:
        return False


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetched(version):
    return subprocess.check_output([ROOT / "scripts/fetch-postgres", version], text=True).strip()


def server_folder():
    folder = Path(tempfile.mkdtemp(dir="/tmp"))
    if ACCOUNT:
        entry = pwd.getpwnam("postgres")
        os.chown(folder, entry.pw_uid, entry.pw_gid)
    return folder


class Case(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(dir="/tmp"))
        self.addCleanup(shutil.rmtree, self.folder)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def call(self, *words, exit=0, **options):
        """With an `exit` of None, any verdict will do."""
        done = isoprobe(*words, **options)
        self.assertIn(done.returncode, (0, 1, 3) if exit is None else (exit,), done.stdout[-3000:] + done.stderr)
        return done

    def results(self, *words, **options):
        return json.loads(self.call(*words, "--format", "json", **options).stdout)["results"]


class Server:
    """Trusts its socket, and asks for SCRAM on a loopback port."""

    def __init__(self, binaries=BIN, encoding="UTF8"):
        self.binaries = Path(binaries)
        self.folder = server_folder()
        self.data = self.folder / "data"
        self.port = free_port()

        self.command(self.binaries / "initdb", "-D", self.data, "-U", "postgres", "-N", "-E", encoding, "--locale=C",
                     "--auth-local=trust", "--auth-host=scram-sha-256")
        self.configure(f"port = {self.port}", f"unix_socket_directories = '{self.folder}'", "fsync = off",
                       "listen_addresses = '127.0.0.1'", "autovacuum_naptime = '1d'")
        self.start()

    def command(self, *words, check=True):
        subprocess.run(list(map(str, words)), check=check, cwd="/", env=ENV, capture_output=True, **ACCOUNT)

    def configure(self, *lines):
        with open(self.data / "postgresql.conf", "a") as file:
            file.write("\n".join(lines) + "\n")

    def start(self):
        self.command(self.binaries / "pg_ctl", "-D", self.data, "-l", self.folder / "log", "-w", "start")

    def stop(self):
        self.command(self.binaries / "pg_ctl", "-D", self.data, "-m", "immediate", "stop", check=False)

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def dsn(self, user="postgres", database="postgres"):
        return f"host={self.folder} port={self.port} user={user} dbname={database}"

    def sql(self, *statements, **who):
        words = [word for statement in statements for word in ("-c", statement)]
        return subprocess.check_output([BIN / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", self.dsn(**who), *words],
                                       env=ENV, text=True).strip()

    def scratch(self, **who):
        return self.sql("select datname from pg_database where datname like 'isoprobe%' union all "
                        "select nspname from pg_namespace where nspname like 'isoprobe%'", **who).split()

    def processes(self):
        postmaster = int((self.data / "postmaster.pid").read_text().split()[0])
        return [postmaster, *map(int, self.sql("select pid from pg_stat_activity where pid <> pg_backend_pid()").split())]


class ServerCase(Case):
    @classmethod
    def setUpClass(cls):
        cls.server = Server()
        cls.addClassCleanup(cls.server.close)
