description: >
  A worker passes over the first job, which the other has locked and then gives back. No serial order leaves that job
  for last, but that is what SKIP LOCKED is for.
setup: |
  create table job (id int primary key, worker text);
  insert into job values (1), (2);
  create function claim() returns int language sql as $$ select id from job where worker is null order by id limit 1 for update skip locked $$;
steps:
  - A: begin
  - A: select claim()
    into: a
  - A: update job set worker = 'A' where id = ${a}
  - A: rollback
  - B: begin
  - B: select claim()
    into: b
  - B: update job set worker = 'B' where id = ${b}
  - B: commit
