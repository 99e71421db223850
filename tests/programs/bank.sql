create table accounts (id int primary key, balance int);
create table sessions (token text primary key, password text, spent int);
create table admins (id int primary key);
insert into accounts select id, 100 from generate_series(1, 5) id;
insert into admins values (1), (2);
