description: >
  Each session asks the sequence for the id of its own order, and can get the other's.
setup: |
  create table orders (id serial primary key, who text);
  create table line (o int, who text);
steps:
  - A: begin
  - A: insert into orders (who) values ('A')
  - A: select last_value from orders_id_seq
    into: o
  - A: insert into line values (${o}, 'A')
  - A: commit
  - B: begin
  - B: insert into orders (who) values ('B')
  - B: select last_value from orders_id_seq
    into: o
  - B: insert into line values (${o}, 'B')
  - B: commit
