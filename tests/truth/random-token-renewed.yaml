description: >
  Each login renews the user's token. The update that has to wait draws a second time, which is no anomaly.
setup: |
  create table usr (id int primary key, logins int, token text unique);
  insert into usr values (1, 0);
steps:
  - A: begin; update usr set logins = logins + 1, token = md5(random()::text) where id = 1 returning token; commit
  - B: begin; update usr set logins = logins + 1, token = md5(random()::text) where id = 1 returning token; commit
