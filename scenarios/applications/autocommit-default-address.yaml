description: >-
  With no transaction, each request clears the user's default address and then sets another. If both clear before either
  sets, the user has two defaults. There should be one.
engines: [postgres]
setup: |
  create table address (id int primary key, usr int, is_default bool);
  insert into address values (1,1,true),(2,1,false),(3,1,false);
steps:
  - A: update address set is_default = false where usr = 1
  - B: update address set is_default = false where usr = 1
  - B: update address set is_default = true where id = 3
  - A: update address set is_default = true where id = 2
