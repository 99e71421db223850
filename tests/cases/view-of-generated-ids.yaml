description: Nothing races. A materialized view holds ids that the setup generated.
requires: ">=13"
setup: |
  create table member (id uuid primary key default gen_random_uuid(), points int);
  insert into member (points) select n from generate_series(1, 400) n;
  create materialized view ranking as select id from member;
steps:
  - A: begin
  - A: update member set points = 0 where points = 1
  - A: commit
  - B: begin
  - B: select count(*) from ranking join member using (id)
    into: known
  - B: commit
occurs_if: ${known} <> 400
