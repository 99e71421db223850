description: >
  The first bid wins, by id. The later bidder cannot see the earlier, open bid, so both win. Only the tables are
  compared.
compare: tables
setup: |
  create table bid (id int generated always as identity primary key, who text, won bool);
steps:
  - A: begin
  - A: insert into bid (who) values ('A') returning id
    into: me
  - A: update bid set won = not exists (select from bid b where b.id < ${me}) where id = ${me}
  - A: commit
  - B: begin
  - B: insert into bid (who) values ('B') returning id
    into: me
  - B: update bid set won = not exists (select from bid b where b.id < ${me}) where id = ${me}
  - B: commit
