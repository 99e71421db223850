description: >
  The card is charged before the update, which a race can abort. The money is then gone with no order paid.
compare: tables
setup: |
  create table wallet (id int primary key, paid int);
  insert into wallet values (1, 0);
steps:
  - A: begin
  - A: select 'A', 10 from wallet where id = 1
    effect: charge
  - A: update wallet set paid = paid + 10 where id = 1
  - A: commit
  - B: begin
  - B: select 'B', 10 from wallet where id = 1
    effect: charge
  - B: update wallet set paid = paid + 10 where id = 1
  - B: commit
