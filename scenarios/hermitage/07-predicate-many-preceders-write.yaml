anomaly: PMP
description: >-
  T2 deletes the rows that hold 20 while T1 adds 10 to every row. T2 then still finds a row with 20.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = value + 10
  - T2: delete from test where value = 20
  - T1: commit
  - T2: select id from test where value = 20
    into: found
  - T2: commit
occurs_if: ${found} is not null
