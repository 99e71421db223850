description: >
  The jobs are claimed rightly, but the count of finished ones is read and written back.
setup: |
  create table job (id int primary key, worker text);
  insert into job values (1), (2);
  create table total (id int primary key, n int);
  insert into total values (1, 0);
steps:
  - A: begin
  - A: select id from job where worker is null order by id limit 1 for update skip locked
    into: j
  - A: update job set worker = 'A' where id = ${j}
  - A: select n from total where id = 1
    into: n
  - A: update total set n = ${n} + 1 where id = 1
  - A: commit
  - B: begin
  - B: select id from job where worker is null order by id limit 1 for update skip locked
    into: j
  - B: update job set worker = 'B' where id = ${j}
  - B: select n from total where id = 1
    into: n
  - B: update total set n = ${n} + 1 where id = 1
  - B: commit
