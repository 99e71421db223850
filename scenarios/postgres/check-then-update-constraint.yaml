description: >-
  A fix for check-then-update: a check constraint refuses the overdraft.
engines: [postgres]
setup: |
  create table account (id int primary key, amount int check (amount >= 0));
  insert into account values (1, 1000);
steps:
  - T1: begin
  - T2: begin
  - T1: select amount from account where id = 1
    into: seen
  - T2: update account set amount = amount - 200 where id = 1 and amount >= 200
  - T2: commit
  - T1: update account set amount = amount - 1000 where id = 1
    if: ${seen} >= 1000
  - T1: commit
occurs_if: (select amount from account) < 0
