description: >-
  One statement updates a basket and inserts it if nothing was updated. Two first saves at once both update nothing,
  both insert, and one fails on the primary key.
engines: [postgres]
setup: |
  create table basket (token text primary key, contents text not null);
steps:
  - A: |
      with changed as (
        update basket set contents = 'apples' where token = 'k1' returning token
      )
      insert into basket (token, contents)
      select 'k1', 'apples' where not exists (select 1 from changed)
    pause: before its commit
  - B: |
      with changed as (
        update basket set contents = 'pears' where token = 'k1' returning token
      )
      insert into basket (token, contents)
      select 'k1', 'pears' where not exists (select 1 from changed)
  - resume: A
