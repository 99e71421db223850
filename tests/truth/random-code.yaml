description: >
  A random code is stored, and nothing reads it.
setup: |
  create table usr (id int primary key, sent int, code int);
  insert into usr values (1, 0);
steps:
  - A: update usr set sent = sent + 1, code = floor(random() * 1000000) where id = 1
  - B: update usr set sent = sent + 1, code = floor(random() * 1000000) where id = 1
