description: >
  Each entry's uuid is a hash of the last entry's and the time. Such a uuid is no random value, and two writers can
  both chain to the same entry.
setup: |
  create table e (id serial primary key, h uuid);
  insert into e (h) values (md5('g')::uuid);
steps:
  - A: insert into e (h) select md5(h::text || now()::text)::uuid from e order by id desc limit 1
  - B: insert into e (h) select md5(h::text || now()::text)::uuid from e order by id desc limit 1
