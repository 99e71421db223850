description: >
  Each session reserves ten ids by moving a sequence on. Another call can come between nextval and setval, so two
  blocks can overlap.
occurs_if: (select max(lo) - min(lo) from l) < 10
setup: |
  create sequence s;
  select setval('s', 1);
  create table l (lo int, w text);
steps:
  - A: begin
  - A: select setval('s', nextval('s') + 9) - 9
    into: x
  - A: insert into l values (${x}, 'A')
  - A: commit
  - B: begin
  - B: select setval('s', nextval('s') + 9) - 9
    into: x
  - B: insert into l values (${x}, 'B')
  - B: commit
