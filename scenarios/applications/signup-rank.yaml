description: >-
  There is one seat. Each person signs up, counts the sign-ups with a lower id, and takes the seat if there are none.
  The later one cannot see the earlier, uncommitted row, so both are seated. One at a time, only the first is.
engines: [postgres]
setup: create table signup (id serial primary key, who text, seat bool default false);
steps:
  - A: begin
  - A: insert into signup (who) values ('A') returning id
    into: me
  - A: select count(*) from signup where id < ${me}
    into: ahead
  - A: update signup set seat = true where id = ${me}
    if: ${ahead} < 1
  - B: begin
  - B: insert into signup (who) values ('B') returning id
    into: me
  - B: select count(*) from signup where id < ${me}
    into: ahead
  - B: update signup set seat = true where id = ${me}
    if: ${ahead} < 1
  - B: commit
  - A: commit
