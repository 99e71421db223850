anomaly: PMP
description: >-
  T2 looks for the row with 20 and then deletes by the same filter, while T1 adds 10 to every row. The filter matches
  one row for the read and another for the delete, so the row that T2 has seen is left.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: update test set value = value + 10
  - T2: select id from test where value = 20
    into: seen
  - T2: delete from test where value = 20
  - T1: commit
  - T2: commit
occurs_if: ${T2.committed} and ${seen} in (select id from test)
