description: >
  The entry takes its id and its time only under the lock on the account, so the latest by either is the last that was
  made.
setup: |
  create table account (id int primary key);
  insert into account values (1);
  create table entry (id serial primary key, total int, at timestamptz default clock_timestamp());
  insert into entry (total) values (100);
steps:
  - A: begin
  - A: select 1 from account where id = 1 for update
  - A: select total from entry order by at desc, id desc limit 1
    into: t
  - A: insert into entry (total) values (${t} + 1)
  - A: commit
  - B: begin
  - B: select 1 from account where id = 1 for update
  - B: select total from entry order by at desc, id desc limit 1
    into: t
  - B: insert into entry (total) values (${t} + 1)
  - B: commit
