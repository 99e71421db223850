description: >
  Two locking joins list their tables differently, but lock them in the same order.
setup: |
  create table customer (id int primary key, credit int);
  create table orders (id int primary key, customer int references customer, total int);
  insert into customer values (1, 100);
  insert into orders values (1, 1, 10);
steps:
  - A: begin; select o.total from orders o join customer c on c.id = o.customer for update of c, o; update orders set total = total + 1 where id = 1; commit
  - B: begin; select c.credit from customer c join orders o on c.id = o.customer for update; update customer set credit = credit - 1 where id = 1; commit
