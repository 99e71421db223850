description: >-
  Each of two payments adds its entry and checks that the balance is not negative. Neither sees the other, and both
  stand.
engines: [postgres]
setup: |
  create table wallet (id int primary key);
  create table entry (id int primary key, wallet int, amount int);
  insert into wallet values (1);
  insert into entry values (1, 1, 100);
steps:
  - T1: begin
  - T2: begin
  - T1: insert into entry values (2, 1, -70)
  - T2: insert into entry values (3, 1, -70)
  - T1: select sum(amount) from entry where wallet = 1
    into: a
  - T2: select sum(amount) from entry where wallet = 1
    into: b
  - T1: rollback
    if: ${a} < 0
  - T2: rollback
    if: ${b} < 0
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and (select sum(amount) from entry) < 0
