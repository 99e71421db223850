"""The shortcuts of the search: what they save, that they lose nothing, and that the server audits them."""

import os
import random
import re

from harness import ROOT
from racing import RaceCase, psql

TABLES = """create table t (id int primary key, n int); insert into t select i, i from generate_series(1, 8) i;
create table parent (id int primary key, n int default 0); insert into parent values (1), (2);
create table token (id text primary key, n int); insert into token values (md5('1'), 1), (md5('2'), 2);
create table child (id serial primary key, parent int references parent);"""

# :v is the last value that the program has read.
STATEMENTS = [
    "select n as v from t where id = {key} \\gset",
    "select n as v from t where id = {key} for update \\gset",
    "select n as v from t where id = {key} for share \\gset",
    "select n as v from t limit 1 \\gset",
    "select sum(n) as v from t \\gset",
    "select count(*) as v from child \\gset",
    "update t set n = :v + 10 where id = {key};",
    "update t set n = n * 2 where id = {key} returning n as v \\gset",
    "update t set n = 0 where id = :v % 2 + 1;",
    "insert into t values (8 + {key}, :v) on conflict do nothing;",
    "insert into child (parent) values ({key}) returning id as v \\gset",
    "delete from parent where id = {key};",
]

# Keys that are new in each run beside those of the setup, and the holders of shared locks.
KEY_STATEMENTS = [
    "select md5(random()::text) as id \\gset\ninsert into token values (:'id', 9) returning n as v \\gset",
    "select id from token order by n desc limit 1 \\gset\nupdate token set n = n * 2 where id = :'id' returning n as v \\gset",
    "select md5('{key}') as id \\gset\nselect n as v from token where id = :'id' \\gset",
    "insert into child (parent) values (1) returning parent as v \\gset",
    "update parent set n = n + {key} where id = 1 returning n as v \\gset",
    "select n as v from parent where id = 1 for share \\gset",
]

# An immutable function promises to read no table. This one breaks the promise, and no text names its table.
LIAR = """create table doctor (id int primary key, ward text, on_call int); insert into doctor values (1, 'w', 1), (2, 'w', 1);
  create function pivot(text) returns setof record language c immutable as '$libdir/tablefunc', 'crosstab';"""
COUNT = "select a + b as n from %s('select ward, id, on_call from doc' || 'tor order by 1, 2') as c(ward text, a int, b int)"


def random_program(chance, statements):
    lines = [chance.choice(statements).format(key=chance.randint(1, 2)) + "\n\\echo :v" for _ in range(2)]
    level = chance.choice([None, "read committed", "repeatable read", "serializable"])
    return "\n".join(["\\set v 0", *([f"begin isolation level {level};", *lines, "commit;"] if level else lines)])


def on_call(setup, function):
    steps = "".join(f"  - {who}: begin\n  - {who}: {COUNT % function}\n    into: n\n"
                    f"  - {who}: update doctor set on_call = 2 - ${{n}} where id = {key}\n  - {who}: commit\n"
                    for key, who in enumerate("AB", 1))
    return f"setup: |\n  {setup}\nsteps:\n{steps}"


class Programs(RaceCase):
    def test_programs_on_rows_of_their_own_need_no_further_run(self):
        programs = [psql("".join(f"update t set n = n + 1 where id = {key};" for key in keys)) for keys in ([1, 2, 3, 4], [5, 6, 7, 8])]
        result = self.race(*programs, schema=TABLES, exit=0)
        self.assertEqual((result["safe"], result["race"]["runs"]), (True, 2))

    def test_a_key_that_is_generated_names_no_row(self):
        schema = "create table t (id uuid primary key, n int); insert into t values (gen_random_uuid(), 0)"
        renames = psql("update t set id = gen_random_uuid() returning id \\gset\nselect n from t where id = :'id' \\gset\n"
                       "update t set n = :n + 1 where id = :'id'")
        adds = psql("select id from t \\gset\nupdate t set n = n + 10 where id = :'id'")
        self.assertIs(self.race(renames, adds, schema=schema, exit=1)["safe"], False)

    def outcomes(self, scripts, *flags):
        """The verdict, and all that the programs print together in any run of a search that no race ends."""
        logs = [self.write(f"{who}.log", "") for who in "AB"]
        commands = [f"{{ {psql(script)} 2>&1 | grep -v DETAIL | cut -c1-60 | tr '\\n' ' '; echo; }} >> {log}"
                    for script, log in zip(scripts, logs)]
        words = self.words(commands, ["--format", "json", "--max-orders", 5000, *flags], TABLES)
        runs = self.result([words[0], "--occurs-if", "false", *words[1:]], exit=None)["race"]["runs"]
        printed = set(zip(*(re.sub(r"[Pp]rocess \d+.*", "", log.read_text()).splitlines() for log in logs)))
        return (self.result(words, exit=None)["verdict"], printed), runs

    def test_the_reduction_loses_no_outcome(self):
        saved = 0
        for seed in range(int(os.environ.get("ISOPROBE_RANDOM_SETS", 8))):
            chance = random.Random(f"{os.environ.get('ISOPROBE_SEED', 1)} {seed}")
            scripts = [random_program(chance, KEY_STATEMENTS if seed % 4 == 3 else STATEMENTS) for _ in "AB"]
            with self.subTest(seed=seed, scripts=scripts):
                (reduced, few), (plain, many) = self.outcomes(scripts), self.outcomes(scripts, "--no-reduction")
                self.assertEqual(reduced, plain)
                saved += many - few
        self.assertGreater(saved, 0)

    def test_a_read_that_no_text_shows_is_found_by_the_audit(self):
        programs = [psql(f"begin; {COUNT % 'pivot'} \\gset\nupdate doctor set on_call = 2 - :n where id = {key}; commit;")
                    for key in (1, 2)]
        self.assertIs(self.race(*programs, schema=LIAR, exit=1)["serializable"], False)


class Scenarios(RaceCase):
    def explore(self, path, *flags):
        [result] = self.results("explore", path, "--dsn", self.server.dsn(), "--strategy", "read-committed", *flags)
        return result["safe"], result["orders"], result["race_aborts"]

    def assert_unsafe_as_in_every_order(self, text):
        path = self.write("s.yaml", text)
        found = self.explore(path)
        self.assertIs(found[0], False)
        self.assertEqual(found, self.explore(path, "--no-reduction"))

    def test_a_function_that_is_not_known_to_be_harmless_may_do_anything(self):
        self.assert_unsafe_as_in_every_order(on_call(LIAR.splitlines()[0] + " create extension tablefunc;", "crosstab"))

    def test_a_read_that_no_text_shows_is_found_by_the_audit(self):
        self.assert_unsafe_as_in_every_order(on_call(LIAR, "pivot"))

    def test_a_read_that_only_some_orders_make_starts_the_search_again(self):
        # In the written order, A finds no flag and never calls the function.
        self.assert_unsafe_as_in_every_order(f"""setup: |
  {LIAR}
  create table flag (n int);
steps:
  - A: begin
  - A: select count(*) from flag
    into: flags
  - A: {COUNT % 'pivot'}
    into: n
    if: ${{flags}} = 1
  - A: update doctor set on_call = 2 - ${{n}} where id = 1
    if: ${{flags}} = 1
  - A: commit
  - B: insert into flag values (1)
  - B: begin
  - B: select on_call from doctor where id = 1
    into: other
  - B: update doctor set on_call = 1 - ${{other}} where id = 2
  - B: commit
""")

    def test_every_order_gives_the_counts_of_the_classes(self):
        path = ROOT / "tests/cases/optimistic-in-transaction.yaml"
        self.assertEqual(self.explore(path), self.explore(path, "--no-reduction"))
