"""Scenarios and dumps in the shapes that applications have them."""

import json

WALLET = "CREATE TABLE public.wallet (id integer PRIMARY KEY, coins integer);\nINSERT INTO public.wallet VALUES (1, 5);\n"
FORCED = "ALTER TABLE wallet ENABLE ROW LEVEL SECURITY;\nALTER TABLE wallet FORCE ROW LEVEL SECURITY;\n"


def top_ups(first=(), table="wallet", **keys):
    """Two sessions read a row and write it back with one more. Each runs the statements `first` after its begin."""
    steps = [{who: sql} for sql in ["begin", *first] for who in "ab"]
    steps += [{who: f"select s.coins from {table} s where s.id = 1", "into": who} for who in "ab"]
    for who in "ab":
        steps += [{who: f"update {table} set coins = ${{{who}}} + 1 where id = 1"}, {who: "commit"}]
    return json.dumps({**keys, "steps": steps}, indent=1)


def side_tables(count):
    """Tables that no top-up touches. Every tenth refers to the wallet."""
    return "".join(f"CREATE TABLE public.side_{n} (id serial PRIMARY KEY, label text UNIQUE, made timestamptz DEFAULT now(), "
                   f"wallet integer{' REFERENCES public.wallet' if n % 10 == 0 else ''});\n" for n in range(count))


def inserts(megabytes):
    row = "INSERT INTO public.history VALUES ({0}, 'a line of history, number {0}');\n"
    rows = range(megabytes * 1_000_000 // len(row.format(100_000)))
    return "CREATE TABLE public.history (id integer, line text);\n" + "".join(map(row.format, rows))
