-- A schema with what makes a dump hard to load. The tests load it, dump it, and give the dump to isoprobe.
create table product (
  id int primary key,
  name varchar(40) not null,
  stock int not null,
  weight float,
  picture blob,
  is_sold_out boolean as (stock = 0) virtual
);
create table sale (id int auto_increment primary key, product int, buyer varchar(16), foreign key (product) references product (id));
create table tally (sales int);
create view in_stock as select id, stock from product where stock > 0;

delimiter //
create trigger counts_sales after insert on sale for each row
begin
  update tally set sales = sales + 1;
end//
create function stock_of(wanted int) returns int reads sql data
begin
  return (select stock from in_stock where id = wanted);
end//
delimiter ;

insert into tally values (0);
insert into product (id, name, stock, weight, picture) values (1, 'it''s; -- a \\ "lamp" /* é */', 2, 0.1234567, 0x00FF27);
insert into sale (id, product, buyer) values (7, 1, 'use other;');
