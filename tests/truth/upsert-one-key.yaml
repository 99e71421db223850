description: >
  The id comes from a sequence, so the name is the only key that the two rows can share.
setup: |
  create table tag (id serial primary key, name text unique, uses int);
steps:
  - A: insert into tag (name, uses) values ('x', 1) on conflict (name) do update set uses = tag.uses + 1
  - B: insert into tag (name, uses) values ('x', 1) on conflict (name) do update set uses = tag.uses + 1
