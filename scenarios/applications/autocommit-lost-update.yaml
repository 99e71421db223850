description: >-
  With no begin, as most ORMs work, each request reads a counter and writes back one more. Each statement is a
  transaction, so no level helps.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int, version int);
  insert into counter values (1, 10, 1);
steps:
  - T1: select value from counter where id = 1
    into: seen
  - T2: select value from counter where id = 1
    into: seen
  - T1: update counter set value = ${seen} + 1 where id = 1
  - T2: update counter set value = ${seen} + 1 where id = 1
