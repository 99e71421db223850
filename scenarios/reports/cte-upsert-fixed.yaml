description: >-
  The save is an insert that updates on conflict, so the second of two first saves updates the row instead of
  failing.
engines: [postgres]
setup: |
  create table basket (token text primary key, contents text not null);
steps:
  - A: |
      insert into basket (token, contents) values ('k1', 'apples')
      on conflict (token) do update set contents = excluded.contents
    pause: before its commit
  - B: |
      insert into basket (token, contents) values ('k1', 'pears')
      on conflict (token) do update set contents = excluded.contents
  - resume: A
