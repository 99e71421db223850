description: >
  The application reads the last hash, and folds it with a random id into the next. Only the tables are compared, and
  there the fork cannot be seen.
compare: tables
setup: |
  create table block (n serial primary key, salt uuid default gen_random_uuid(), hash text);
  insert into block (hash) values ('0');
steps:
  - A: begin
  - A: select hash from block order by n desc limit 1
    into: last
  - A: insert into block (hash) values (md5(${last} || gen_random_uuid()))
  - A: commit
  - B: begin
  - B: select hash from block order by n desc limit 1
    into: last
  - B: insert into block (hash) values (md5(${last} || gen_random_uuid()))
  - B: commit
