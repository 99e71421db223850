create table books (id int primary key, copies int);
create table loans (book int, reader text);
create table ratings (book int primary key, likes int);
create table visits (reader text);
insert into books values (1, 2);
insert into ratings values (1, 0);
