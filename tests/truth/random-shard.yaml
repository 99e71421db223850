description: >
  A default picks a shard at random, and a later step goes by it.
setup: |
  create table task (who text, shard int default floor(random() * 8));
steps:
  - A: begin
  - A: insert into task (who) values ('A')
  - A: select count(*) from task where shard = 0
  - A: commit
  - B: begin
  - B: insert into task (who) values ('B')
  - B: select count(*) from task where shard = 0
  - B: commit
