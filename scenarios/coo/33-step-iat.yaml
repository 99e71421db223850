description: >-
  Schedule 33 of Tencent's 3TS Coo check: R1[z] R2[x] R3[y] W1[x=1] W2[y=1] W3[z=1] C1 C2 C3.
setup: |
  create table item (name varchar(8) primary key, value int);
  insert into item values ('x', 0), ('y', 0), ('z', 0);
steps:
  - T1: begin
  - T1: select value from item where name = 'z'
  - T2: begin
  - T2: select value from item where name = 'x'
  - T3: begin
  - T3: select value from item where name = 'y'
  - T1: update item set value = 1 where name = 'x'
  - T2: update item set value = 1 where name = 'y'
  - T3: update item set value = 1 where name = 'z'
  - T1: commit
  - T2: commit
  - T3: commit
