description: >-
  A request hands a job to an outside queue before it commits. The worker can start at once, and finds no row.
engines: [postgres]
setup: create table upload (id int primary key, thumb boolean not null default false);
steps:
  - worker: select count(*) from upload where id = 1
    into: found
    after: job
  - worker: update upload set thumb = true where id = 1
    if: ${found} = 1
  - web: begin
  - web: insert into upload (id) values (1)
    effect: job
  - web: commit
