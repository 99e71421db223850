description: >-
  T1 counts the matching rows twice, and T2 adds one in between.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select count(*) from test where value >= 10
    into: first
  - T2: insert into test values (3, 30)
  - T2: commit
  - T1: select count(*) from test where value >= 10
    into: second
  - T1: commit
occurs_if: ${first} <> ${second}
