description: >-
  Each session inserts an order and asks for max(id) to learn its id. If the other order commits in between, the line
  lands on that order. Each line should belong to its own session's order.
engines: [postgres]
setup: |
  create table orders (id serial primary key, who text);
  create table line (o int references orders, who text);
steps:
  - A: begin
  - A: insert into orders (who) values ('A')
  - B: begin
  - B: insert into orders (who) values ('B')
  - B: select max(id) from orders
    into: o
  - B: insert into line values (${o}, 'B')
  - B: commit
  - A: select max(id) from orders
    into: o
  - A: insert into line values (${o}, 'A')
  - A: commit
