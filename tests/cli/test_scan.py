"""`isoprobe scan`, on small applications of our own. scripts/check-scans scans the shop and Gitea."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import jsonschema
from applications import SOURCE, node_modules
from harness import BUILD, ENV, ServerCase
from racing import PROGRAMS, PYTHON
from schema_validators import validator

PASSWORD = "correct horse's battery"


def post(path, *options):
    return " ".join([f"curl -s --noproxy 127.0.0.1 -X POST 127.0.0.1:$PORT/{path}", *options])


def paths_of(pair):
    return sorted(request["path"] for request in pair["requests"])


def statuses_of(report):
    return {" ".join(paths_of(pair)): pair["status"] for pair in report["scan"]["candidates"]}


class ScanCase(ServerCase):
    def setUp(self):
        super().setUp()
        for name in ("bank_server.py", "bank.sql"):
            shutil.copy(PROGRAMS / name, self.folder)

    def run_scan(self, *requests, exit, flags=(), serve=f"{PYTHON} bank_server.py", schema="bank.sql"):
        return self.call("scan", "--dsn", self.server.dsn(), "--setup-file", schema, "--serve", serve, *flags, "--", " && ".join(requests),
                         exit=exit, cwd=self.folder, env={"MARK": str(self.folder / "mark")})

    def scan(self, *requests, flags=(), **options):
        report = json.loads(self.run_scan(*requests, flags=["--format", "json", *flags], **options).stdout)
        validator("results").validate(report)
        return report


class Verdicts(ScanCase):
    def test_races_are_grouped_by_cause_and_two_users_meet(self):
        traffic = [post("withdraw"), post("donate"), post("deposit"), *[post("resign", f"-H 'X-User: {user}'") for user in (1, 2)]]
        report = self.scan(*traffic, exit=1)
        self.assertEqual(statuses_of(report), {"/withdraw /withdraw": "raced", "/donate /donate": "raced", "/donate /withdraw": "raced",
                                               "/deposit /deposit": "safe", "/resign /resign": "raced"})
        self.assertEqual(report["pairs"], {"candidates": 5, "raced": 4, "safe": 1, "bounded": 0, "not_judged": 0})
        causes = {finding["locations"][0]["function"]: len(finding.get("also", [])) for finding in report["findings"]}
        self.assertEqual(causes, {"take": 2, "resign": 0})

        shards = [self.write(f"{number}.json", json.dumps(self.scan(*traffic, flags=["--shard", f"{number}/2", "--jobs", "2"], exit=None)))
                  for number in (1, 2)]
        merged = json.loads(self.call("report", *shards, "--format", "json", exit=1).stdout)
        self.assertEqual((merged["findings"], merged["pairs"]), (report["findings"], report["pairs"]))

    def test_a_user_who_logs_in_later_is_met_too(self):
        report = self.scan(*[post(path, f"-H 'X-User: {user}'") for user in (1, 2) for path in ("enter", "retire")], exit=1)
        self.assertEqual([paths_of(finding) for finding in report["findings"]], [["/retire", "/retire"]])

    def test_two_users_meet_although_each_has_many_sessions(self):
        walk = [post("resign", f"-H 'X-User: {user}' -H \"Cookie: sid=$n-{user}\"") for user in (1, 2)]
        reset = "psql -Xc 'truncate admins; insert into admins values (1), (2)'"
        self.assertEqual(self.scan(f"for n in 1 2 3; do {'; '.join([*walk, reset])}; done", exit=1)["pairs"]["raced"], 1)

    def test_a_limiter_that_answers_200_hides_no_race(self):
        self.assertEqual(statuses_of(self.scan(post("softly_limited"), exit=1)), {"/softly_limited /softly_limited": "raced"})

    def test_many_requests_of_one_shape_are_one_candidate(self):
        report = self.scan("for n in $(seq 60); do " + post("deposit/$n") + "; done", "psql -Xc 'truncate admins'", exit=0)
        [pair] = report["scan"]["candidates"]
        self.assertEqual((report["scan"]["requests"], pair["status"]), (60, "safe"))
        self.assertLess(pair["runs"], 60)

    def test_state_outside_the_database_is_never_safe(self):
        report = self.scan(post("limited"), post("once"), post("remembered_withdraw", f'-H "Cookie: sid=$({post("remember")})"'), exit=1)
        self.assertEqual(statuses_of(report), {"/limited /limited": "raced", "/once /once": "not_judged",
                                               "/remembered_withdraw /remembered_withdraw": "raced"})
        [reason] = [pair["reason"] for pair in report["scan"]["candidates"] if "reason" in pair]
        self.assertIn("status 429 in place of 200, even after a restart", reason)

        (self.folder / "mark").unlink()
        self.assertIn("Not judged: 1 pair", self.run_scan(post("once"), exit=3).stdout)

    def test_bad_traffic_is_a_clear_error(self):
        for traffic, reason in [(post("deposit") + "; echo broken; exit 4", "exited with 4 after 1 request"),
                                ("true", "no request to $PORT"),
                                ("psql -Xc 'table accounts'", "used the database itself"), (post("look"), "wrote to the database"),
                                ("psql -Xc 'create table more ()'", "do that in --setup")]:
            with self.subTest(reason):
                self.assertIn(reason, self.scan(traffic, exit=3)["results"][0]["reason"])

    def test_bad_arguments_are_named(self):
        self.write("broken.json", "[1]")
        for flags, reason in [(["--update-baseline"], "needs --baseline"), (["--baseline", "absent.json"], "--update-baseline writes it"),
                              (["--baseline", "broken.json", "--update-baseline"], "broken.json: not a baseline")]:
            with self.subTest(reason):
                self.assertIn(reason, self.run_scan("true", flags=flags, exit=2).stderr)
        self.assertIn("needs --serve", self.call("scan", "--", "true", exit=2).stderr)
        self.assertIn("only for race and scan", self.call("run", "--format", "sarif", exit=2).stderr)


class ForCi(ScanCase):
    def test_every_format_tells_the_race_and_no_secret(self):
        self.write("password.json", json.dumps({"password": PASSWORD}))
        outputs = [f"out.{ending}" for ending in ("txt", "md", "json", "xml", "html", "sarif")]
        done = self.run_scan(post("login", "-d @password.json >token"), post("spend", '-H "Cookie: sid=$(cat token)"'), exit=1,
                             flags=[word for name in outputs for word in ("--output", name)])
        texts = {name: (self.folder / name).read_text() for name in outputs}
        token = (self.folder / "token").read_text()
        for name, text in [*texts.items(), ("stderr", done.stderr)]:
            with self.subTest(name):
                self.assertIn("bank_server.py" if name != "stderr" else "happens each time", text.replace("&#95;", "_"))
                self.assertEqual([part for part in (token[:8], token[-8:], "horse") if part in text], [])

        self.assertEqual(len(ElementTree.fromstring(texts["out.xml"]).findall(".//failure")), 1)
        sarif = json.loads(texts["out.sarif"])
        jsonschema.validate(sarif, json.loads(next((node_modules() / "@microsoft/jest-sarif").rglob("sarif-2.1.0*.json")).read_text()))
        [result] = sarif["runs"][0]["results"]
        place = result["locations"][0]["physicalLocation"]
        line = (self.folder / place["artifactLocation"]["uri"]).read_text().splitlines()[place["region"]["startLine"] - 1]
        self.assertEqual((result["ruleId"], "update sessions" in line), ("race/data", True))

    def test_only_races_that_the_baseline_lacks_fail(self):
        baseline = ["--baseline", "known.json"]
        self.scan(post("withdraw/1"), flags=[*baseline, "--update-baseline"], exit=0)
        self.write("bank_server.py", "\n\n" + (PROGRAMS / "bank_server.py").read_text())
        report = self.scan(post("withdraw/2"), *[post("resign", f"-H 'X-User: {user}'") for user in (1, 2)], flags=baseline, exit=1)
        self.assertEqual({paths_of(finding)[0]: finding["new"] for finding in report["findings"]}, {"/withdraw/2": False, "/resign": True})

        self.write("isoprobe.yaml", f"dsn: {self.server.dsn()}\nformat: json\n")
        again = subprocess.run(report["findings"][0]["replay"], shell=True, cwd=self.folder, capture_output=True, text=True,
                               env={**ENV, "PATH": f"{BUILD}:{ENV['PATH']}"})
        self.assertEqual((again.returncode, json.loads(again.stdout)["pairs"]["candidates"]), (1, 1))

    def test_the_settings_file_makes_it_one_word(self):
        settings = {"dsn": self.server.dsn(), "setup_file": ["bank.sql"], "serve": f"{PYTHON} bank_server.py", "no-hooks": True,
                    "traffic": post("commented"), "format": "sarif", "ignore-output": True}
        self.write("isoprobe.yaml", json.dumps(settings))
        [finding] = json.loads(self.call("scan", "--format", "json", cwd=self.folder, exit=1).stdout)["findings"]
        self.assertEqual(finding["locations"], [{"file": "/app/models/account.rb", "line": 12, "function": "take"},
                                                {"file": "lib/a b.php", "line": 7, "function": "show"}])

        for text, message in [("sevre: x", "isoprobe.yaml:1:1: error: unknown key 'sevre'; did you mean 'serve'?"),
                              ("jobs: many", "isoprobe.yaml:1:7: error: --jobs: 'many'"), ("restart: 3", "true or false")]:
            self.write("isoprobe.yaml", text)
            self.assertIn(message, self.call("scan", cwd=self.folder, exit=2).stderr)


class SourceLines(ScanCase):
    def marks_of(self, locations):
        """The comments on the lines that are named."""
        lines = [(self.folder / place["file"]).read_text().splitlines()[place["line"] - 1] for place in locations]
        return {line.replace("//", "#").partition("# ")[2] for line in lines} - {""}

    def scan_application(self, name, serve, *requests):
        shutil.copytree(SOURCE / name, self.folder, dirs_exist_ok=True)
        report = self.scan(*requests, serve=serve, schema="schema.sql", exit=1)
        return {paths_of(finding)[0]: self.marks_of(finding["locations"]) for finding in report["findings"]}

    def test_express(self):
        (self.folder / "node_modules").symlink_to(node_modules())
        requests = [post(path, "-H 'X-User: ann'") for path in ("books/1/loans", "books/1/likes", "visits")]
        self.assertEqual(self.scan_application("express", "node server.js", *requests),
                         {"/books/1/loans": {"lend: read", "lend: write"}, "/books/1/likes": {"like: read", "like: write"}})

    def test_sinatra(self):
        self.assertEqual(self.scan_application("sinatra", "ruby app.rb", post("shows/1/bookings", "-d ''")),
                         {"/shows/1/bookings": {"book: read", "book: write"}})

    def test_race_has_them_for_each_python_driver_and_our_hook_hides_no_other(self):
        self.write("own/sitecustomize.py", "import os\nos.environ['URL'] = os.environ['DATABASE_URL']\n")
        read, write = "'select balance from accounts where id = 1'", "f'update accounts set balance = {balance - 1} where id = 1'"
        programs = {
            "psycopg2": f"""import os, psycopg2, psycopg2.extras, psycopg2.sql
with psycopg2.connect(os.environ['URL'], cursor_factory=psycopg2.extras.DictCursor) as db, db.cursor() as cursor:
    cursor.execute(psycopg2.sql.SQL({read}))  # read
    balance = cursor.fetchone()['balance']
    cursor.execute({write})  # write
""",
            "asyncpg": f"""import asyncio, asyncpg, os
async def main():
    db = await asyncpg.connect(os.environ['URL'])
    balance = await db.fetchval({read})  # read
    await db.execute({write})  # write
asyncio.run(main())
"""}
        for driver, code in programs.items():
            with self.subTest(driver):
                command = f"{PYTHON} {self.write(f'with_{driver}.py', code)}"
                done = self.call("race", "--dsn", self.server.dsn(), "--setup-file", "bank.sql", "--format", "json", "--", command, command,
                                 cwd=self.folder, env={"PYTHONPATH": "own"}, exit=1)
                [result] = json.loads(done.stdout)["results"]
                self.assertEqual(self.marks_of(result["race"]["locations"]), {"read", "write"})
                self.assertNotIn("isoprobe", json.dumps(result["steps"]))
