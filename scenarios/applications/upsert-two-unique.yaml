description: >-
  Two logins upsert the same new user. The conflict target is the id, but the email is unique too. If both pass the
  check for a conflict before either has written its index entries, one fails on the email with 23505. One at a time,
  neither fails.
engines: [postgres]
setup: |
  create table usr (id int primary key, email text unique, logins int);
steps:
  - A: insert into usr values (7,'a@x',1) on conflict (id) do update set logins = usr.logins + 1
  - B: insert into usr values (7,'a@x',1) on conflict (id) do update set logins = usr.logins + 1
