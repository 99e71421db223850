description: >
  ON CONFLICT names the primary key, but both inserts can pass it and meet in the exclusion constraint.
setup: |
  create table p (id int primary key, r int4range, exclude using gist (r with &&));
steps:
  - A: insert into p values (1, '[1, 5)') on conflict (id) do nothing
  - B: insert into p values (1, '[1, 5)') on conflict (id) do nothing
