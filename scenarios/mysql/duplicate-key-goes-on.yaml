description: >-
  Two workers each ship an order and then record it under a unique key. The second record is refused, but that undoes
  only the one statement, so a worker that carries on commits a second parcel.
engines: [mysql]
setup: |
  create table parcel (id int auto_increment primary key, order_id int);
  create table shipped (order_id int primary key);
steps:
  - A: begin
  - B: begin
  - A: insert into parcel (order_id) values (40)
  - B: insert into parcel (order_id) values (40)
  - A: insert into shipped values (40)
  - B: insert into shipped values (40)
  - A: commit
  - B: commit
occurs_if: (select count(*) from parcel) = 2
