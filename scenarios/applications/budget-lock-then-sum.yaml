description: >-
  A fix for budget-lock-and-sum: lock in one statement and sum in the next. It works only where each statement takes a
  new snapshot.
engines: [postgres]
setup: |
  create table budget (id int primary key, cap int);
  create table expense (budget int, who text, cost int);
  insert into budget values (1, 100);
steps:
  - T1: begin
  - T2: begin
  - T1: select cap from budget where id = 1 for update
    into: a
  - T2: select cap from budget where id = 1 for update
    into: b
  - T1: insert into expense select 1, 'a', 70 where 70 + (select coalesce(sum(cost), 0) from expense) <= ${a}
  - T2: insert into expense select 1, 'b', 70 where 70 + (select coalesce(sum(cost), 0) from expense) <= ${b}
  - T1: commit
  - T2: commit
