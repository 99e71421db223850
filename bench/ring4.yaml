description: >-
  ring.yaml with four sessions: 369,600 orders, to sample at different sizes.
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20), (3, 30), (4, 40);
steps:
  - T1: begin
  - T2: begin
  - T3: begin
  - T4: begin
  - T1: select value from test where id = 2
  - T2: select value from test where id = 3
  - T3: select value from test where id = 4
  - T4: select value from test where id = 1
  - T1: update test set value = 1 where id = 1
  - T2: update test set value = 2 where id = 2
  - T3: update test set value = 3 where id = 3
  - T4: update test set value = 4 where id = 4
  - T1: commit
  - T2: commit
  - T3: commit
  - T4: commit
