description: >-
  The schema change asks for its lock with NOWAIT, and gives up if the report is running. No reader queues behind a
  change that is itself only waiting.
engines: [postgres]
setup: |
  create table recipe (id int primary key, title text not null);
  insert into recipe values (1, 'soup'), (2, 'bread');
steps:
  - L: begin
  - L: select count(*) from recipe
  - M: begin
  - M: lock table recipe in access exclusive mode nowait
  - M: alter table recipe add column minutes int
  - R: select title from recipe where id = 1
  - L: commit
  - M: commit
occurs_if: ${R.waited} and ${M.waited}
