"""What the tests of `isoprobe race` share."""

import json
import shlex

from harness import BUILD, ROOT, ServerCase

PROGRAMS = ROOT / "tests/programs"
PYTHON = "/usr/bin/python3 -B"
ENV = {"NODE_PATH": str(BUILD / "node/node_modules")}


def psql(script):
    """A command that runs the script, and stops at its first error."""
    return f"printf '%s\\n' {shlex.quote(script)} | psql -Xq -v ON_ERROR_STOP=1"


def python(code):
    """A command that runs the code with `db`, a psycopg connection in autocommit."""
    opening = "import os, sys, psycopg\ndb = psycopg.connect(os.environ['DATABASE_URL'], autocommit=True)\n"
    return f"{PYTHON} -c {shlex.quote(opening + code)}"


def curl(path):
    return f"curl -fs --noproxy 127.0.0.1 http://127.0.0.1:$PORT/{path}"


def odd_server(habit):
    return ["--serve", f"{PYTHON} odd_server.py {habit}"]


class RaceCase(ServerCase):
    def words(self, commands, flags, schema):
        setup = ["--setup-file", self.write("schema.sql", schema) if schema else "schema.sql"] if schema != "" else []
        return ["race", "--dsn", self.server.dsn(), *setup, *flags, "--", *commands]

    def race(self, *commands, exit, flags=(), schema=None):
        """The one result. The schema is that of tests/programs unless it is given."""
        return self.result(self.words(commands, ["--format", "json", *flags], schema), exit)

    def result(self, words, exit, env=None):
        done = self.call(*words, exit=exit, cwd=PROGRAMS, env={**ENV, **(env or {})})
        self.assertEqual(self.server.scratch(), [])
        return json.loads(done.stdout)["results"][0]
