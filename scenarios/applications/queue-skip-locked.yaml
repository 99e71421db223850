description: >-
  A fix for queue-double-claim: lock the rows of the table itself. No job is claimed twice, and a worker passes over
  the job that another has locked.
engines: [postgres]
setup: |
  create table chore (id int primary key, worker text);
  insert into chore values (1, null), (2, null);
steps:
  - T1: begin
  - T2: begin
  - T1: |
      update chore set worker = 'a' where id = (select id from chore where worker is null order by id limit 1 for
      update skip locked) returning id
    into: a
  - T2: |
      update chore set worker = 'b' where id = (select id from chore where worker is null order by id limit 1 for
      update skip locked) returning id
    into: b
  - T1: commit
  - T2: commit
occurs_if: ${T1.committed} and ${T2.committed} and ${a} = ${b}
