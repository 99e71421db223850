description: >-
  A fix for autocommit-lost-update: write only if the version is still the one that was read. The loser changes nothing.
engines: [postgres]
setup: |
  create table counter (id int primary key, value int, version int);
  insert into counter values (1, 10, 1);
steps:
  - T1: select value, version from counter where id = 1
    into: [seen, version]
  - T2: select value, version from counter where id = 1
    into: [seen, version]
  - T1: update counter set value = ${seen} + 1, version = version + 1 where id = 1 and version = ${version}
  - T2: update counter set value = ${seen} + 1, version = version + 1 where id = 1 and version = ${version}
