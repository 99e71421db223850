description: >-
  Two transactions each look up and insert a key of their own. Nothing can go wrong, but both keys are on one index
  page, so serializable aborts one needlessly.
engines: [postgres]
setup: |
  create table account (id numeric primary key, balance numeric);
steps:
  - T1: begin
  - T2: begin
  - T1: select balance from account where id = 1
  - T2: select balance from account where id = 2
  - T2: insert into account values (2, 300)
  - T1: insert into account values (1, 200)
  - T1: commit
  - T2: commit
