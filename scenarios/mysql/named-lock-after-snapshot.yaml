description: >-
  Each buyer takes a named lock before it reads the stock. But it has read the price first, which at repeatable read
  fixes its snapshot, so the second buyer sees the stock as it was before the lock.
engines: [mysql]
setup: |
  create table product (id int primary key, stock int);
  create table price (id int primary key, amount int);
  insert into product values (1, 2);
  insert into price values (1, 30);
steps:
  - ann: begin
  - bob: begin
  - ann: select amount from price where id = 1
  - bob: select amount from price where id = 1
  - ann: do get_lock('product 1', 60)
  - bob: do get_lock('product 1', 60)
  - ann: select stock from product where id = 1
    into: stock
  - ann: update product set stock = ${stock} - 1 where id = 1
  - ann: commit
  - ann: do release_lock('product 1')
  - bob: select stock from product where id = 1
    into: stock
  - bob: update product set stock = ${stock} - 1 where id = 1
  - bob: commit
  - bob: do release_lock('product 1')
occurs_if: ${ann.committed} and ${bob.committed} and (select stock from product) = 1
