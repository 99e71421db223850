description: >
  An id is taken before the lock on a counter, so ids and counts can be in opposite orders. Nothing goes by the order
  of the ids, not even the label that is made of one.
setup: |
  create table counter (id int primary key, n int);
  insert into counter values (1, 0);
  create table ticket (id serial primary key, label text, n int);
steps:
  - A: begin
  - A: insert into ticket default values returning id
    into: me
  - A: update counter set n = n + 1 where id = 1 returning n
    into: n
  - A: update ticket set n = ${n}, label = 'T' || lpad(id::text, 6, '0') || md5(id::text) where id = ${me}
  - A: select n from counter order by id
  - A: commit
  - B: begin
  - B: insert into ticket default values returning id
    into: me
  - B: update counter set n = n + 1 where id = 1 returning n
    into: n
  - B: update ticket set n = ${n}, label = 'T' || lpad(id::text, 6, '0') || md5(id::text) where id = ${me}
  - B: select n from counter order by id
  - B: commit
