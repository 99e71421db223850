description: >-
  The job is handed over after the commit.
engines: [postgres]
setup: |
  create table upload (id int primary key, thumb boolean not null default false);
steps:
  - web: begin
  - web: insert into upload (id) values (1)
  - web: commit
    effect: job
  - worker: select count(*) from upload where id = 1
    after: job
    into: found
  - worker: update upload set thumb = true where id = 1
    if: ${found} = 1
