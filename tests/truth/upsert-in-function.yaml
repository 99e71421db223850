description: >
  The upsert of a function provides for the id, but the address is unique too, in any case.
setup: |
  create table usr (id int primary key, email text, logins int);
  create unique index on usr (lower(email));
  create function log_in(k int, e text) returns void language sql as $$ insert into usr values (k, e, 1) on conflict (id) do update set logins = usr.logins + 1 $$;
steps:
  - A: select log_in(7, 'a')
  - B: select log_in(7, 'a')
