description: >-
  Each transaction finds no row over 50 and raises a different row to 60. FOR SHARE locks only the rows that matched.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select id from test where value > 50
    into: a
  - T2: select id from test where value > 50
    into: b
  - T1: update test set value = 60 where id = 1
    if: ${a} is null
  - T2: update test set value = 60 where id = 2
    if: ${b} is null
  - T1: commit
  - T2: commit
occurs_if: (select count(*) from test where value > 50) > 1
