"""The quick cases of tests/applications. scripts/check-applications runs them all."""

import tempfile
from pathlib import Path

from applications import CASES, prepare, run
from harness import ServerCase

QUICK = """django-verify django-check-then-create sequelize-find-or-create knex-migrate better-auth-one-time-token asyncpg-pool
ping-empty ping-semicolon ping-comment always-crashes hash-chain copy-trigger next-number-uncaught next-number-retries
mailer-buggy mailer-fixed""".split()


class Applications(ServerCase):
    def test_the_quick_cases_have_their_answers_and_kinds(self):
        results = {}
        for name in QUICK:
            with self.subTest(name):
                folder = prepare(CASES[name], Path(tempfile.mkdtemp(dir=self.folder)))
                is_right, results[name] = run(CASES[name], folder, "--dsn", self.server.dsn())
                self.assertTrue(is_right, results[name].get("reason") or results[name].get("headline"))
        self.assertLessEqual(results["asyncpg-pool"]["race"]["runs"], 10, "a pool's resets take no turn")
