description: >-
  Under a lock on the account, each session adds 1 to the latest entry by time. But now() is the time of the begin, so
  the session that began first and got the lock second writes an entry that sorts too early. The latest entry should say
  102, and can say 101.
engines: [postgres]
setup: |
  create table account (id int primary key);
  insert into account values (1);
  create table entry (id serial primary key, account int references account, after int, at timestamptz default now());
  insert into entry (account, after) values (1, 100);
steps:
  - A: begin
  - B: begin
  - B: select 1 from account where id = 1 for update
  - B: select after from entry where account = 1 order by at desc limit 1
    into: b
  - B: insert into entry (account, after) values (1, ${b} + 1)
  - B: commit
  - A: select 1 from account where id = 1 for update
  - A: select after from entry where account = 1 order by at desc limit 1
    into: b
  - A: insert into entry (account, after) values (1, ${b} + 1)
  - A: commit
