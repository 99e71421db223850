description: >
  Each session asks for max(id) to learn the id of its order.
engines: [mysql]
setup: |
  create table orders (id int auto_increment primary key, who varchar(9));
  create table line (o int, who varchar(9));
steps:
  - A: begin
  - A: insert into orders (who) values ('A')
  - A: select max(id) from orders
    into: o
  - A: insert into line values (${o}, 'A')
  - A: commit
  - B: begin
  - B: insert into orders (who) values ('B')
  - B: select max(id) from orders
    into: o
  - B: insert into line values (${o}, 'B')
  - B: commit
