"""What programs really do: replies, output, threads, work after the reply, and state in a server."""

import shlex

from racing import ENV, PROGRAMS, RaceCase, curl, odd_server, psql, python

THREADS = """import threading
def add():
    with psycopg.connect(os.environ['DATABASE_URL']) as own:
        [value] = own.execute('select value from counters where id = 1 %s').fetchone()
        own.execute('update counters set value = %%s where id = 1', [value + 1])
threads = [threading.Thread(target=add) for _ in range(2)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
assert db.execute('select value from counters where id = 1').fetchone() == (12,)"""

PRINTS = """select case value when 10 then 'first' else 'later' end from counters where id = 1;
update counters set value = value + 1 where id = 1"""


def quiet_curl(path):
    return curl(path).replace("-fs", "-s -o /dev/null")


class WhatPeopleSee(RaceCase):
    def test_a_word_in_a_compressed_reply_counts_whatever_the_client_does_with_it(self):
        result = self.race(quiet_curl("word"), quiet_curl("word"), flags=odd_server("tells"), exit=1)
        self.assertEqual(result["kinds"], ["outcome"])
        self.assertIn("gets first: true in place of first: false", result["headline"])

    def test_a_number_is_a_note_unless_it_is_to_fail(self):
        commands = quiet_curl("number"), quiet_curl("number")
        self.assertIn("of the kind reply", " ".join(self.race(*commands, flags=odd_server("tells"), exit=0)["notes"]))
        self.assertEqual(self.race(*commands, flags=[*odd_server("tells"), "--fail-on", "reply"], exit=1)["kinds"], ["reply"])

    def test_printed_words_count_unless_they_are_ignored(self):
        self.assertEqual(self.race(psql(PRINTS), psql(PRINTS), exit=1)["kinds"], ["outcome"])
        self.race(psql(PRINTS), psql(PRINTS), flags=["--ignore-output"], exit=0)

    def test_the_report_leads_with_the_fault_and_leaves_out_idle_statements(self):
        idle = "select * from stock;\n" * 30
        add = psql(idle + "select value from counters where id = 1 \\gset\nupdate counters set value = :value + 1 where id = 1;\n" + idle)
        said = self.call(*self.words([add, add + " "], [], None), exit=1, cwd=PROGRAMS, env=ENV).stdout
        self.assertRegex(" ".join(said.split()), r"^Wrong data when A .* overlap: counters.value is 11 in place of 12")
        self.assertIn("120 of 124 statements are left out", said)


class WhatProgramsDo(RaceCase):
    def test_the_threads_of_one_command_race(self):
        self.assertIn("AssertionError", self.race(python(THREADS % ""), exit=1)["headline"])
        self.assertTrue(self.race(python(THREADS % "for update"), exit=0)["safe"])

    def test_work_after_the_reply_belongs_to_its_request(self):
        self.assertEqual(self.race(curl("ann"), curl("bob"), flags=odd_server("works-late"), exit=1)["kinds"], ["data"])

    def test_a_read_that_comes_and_goes_takes_no_turn(self):
        found = self.race(curl("ann"), curl("bob"), flags=odd_server("caches"), exit=1)
        words = shlex.split(found["race"]["replay"])
        self.assertIn("--pass-idle-reads", words)
        self.assertEqual(self.result(["race", "--dsn", self.server.dsn(), "--format", "json", *words[2:]], exit=1)["kinds"], ["data"])

    def test_a_server_that_remembers_is_started_anew(self):
        self.assertEqual(self.race(curl("ann"), curl("bob"), flags=odd_server("remembers"), exit=1)["kinds"], ["data"])

    def test_prepare_makes_the_rows_through_the_server(self):
        result = self.race(curl("ann"), curl("bob"), flags=[*odd_server("plain"), "--prepare", curl("cy")], exit=1)
        self.assertIn("counters.value is 12 in place of 13", result["headline"])

    def test_several_workers_give_the_same_answers(self):
        for mode, exit in ("buggy", 1), ("fixed", 0):
            self.race(f"sh counter.sh {mode} alice", f"sh counter.sh {mode} bob", flags=["--jobs", 2], exit=exit)


class Starts(RaceCase):
    def test_a_program_that_reads_the_clock_before_its_first_step_is_held_to_true_serial_runs(self):
        schema = "create table token (revoked timestamptz); insert into token values (null); create table grants (n int)"
        refresh = python("""import datetime
now = datetime.datetime.now
if db.execute("update token set revoked = clock_timestamp() where revoked is null or revoked > %s", [now().astimezone()]).rowcount:
    db.execute("insert into grants values (1)")""")
        self.assertIn("grants also has", self.race(refresh, refresh, schema=schema, exit=1)["headline"])
