description: >-
  T1 reads a row twice, and T2 changes it in between.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 1
    into: first
  - T2: update test set value = 11 where id = 1
  - T2: commit
  - T1: select value from test where id = 1
    into: second
  - T1: commit
occurs_if: ${first} <> ${second}
