description: >-
  Two sessions read a counter and write back one more.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int);
  insert into counter values (1, 10);
steps:
  - T1: begin
  - T2: begin
  - T1: select value from counter where id = 1
    into: a
  - T2: select value from counter where id = 1
    into: b
  - T1: update counter set value = ${a} + 1 where id = 1
  - T2: update counter set value = ${b} + 1 where id = 1
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and (select value from counter) = 11
