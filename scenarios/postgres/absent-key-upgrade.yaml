description: >-
  T1 and T2 both find a key absent. T1 inserts it, and T2 then finds it. Advisory locks prevent this only if T1 must
  upgrade its shared lock, which advisory-lock-literal does not ask.
engines: [postgres]
setup: |
  create table test (id int primary key, value int);
  insert into test values (1, 10), (2, 20);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from test where id = 3
  - T2: select value from test where id = 3
  - T1: insert into test values (3, 30)
  - T1: commit
  - T2: select value from test where id = 3
  - T2: commit
