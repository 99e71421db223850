description: >-
  Schedule 26 of Tencent's 3TS Coo check: W1[x=1] W2[y=2] W2[x=2] W3[z=3] W3[y=3] W1[z=1] C1 C2 C3.
setup: |
  create table item (name varchar(8) primary key, value int);
  insert into item values ('x', 0), ('y', 0), ('z', 0);
steps:
  - T1: begin
  - T1: update item set value = 1 where name = 'x'
  - T2: begin
  - T2: update item set value = 2 where name = 'y'
  - T2: update item set value = 2 where name = 'x'
  - T3: begin
  - T3: update item set value = 3 where name = 'z'
  - T3: update item set value = 3 where name = 'y'
  - T1: update item set value = 1 where name = 'z'
  - T1: commit
  - T2: commit
  - T3: commit
