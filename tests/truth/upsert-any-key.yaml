description: >
  ON CONFLICT with no key provides for them all.
setup: |
  create table usr (id int primary key, email text unique);
steps:
  - A: insert into usr values (7, 'a') on conflict do nothing
  - B: insert into usr values (7, 'a') on conflict do nothing
