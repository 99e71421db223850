description: >-
  A fix for function-volatile: a stable function uses the snapshot of the statement that calls it.
engines: [postgres]
setup: |
  create table account (id int primary key, client text, amount numeric);
  insert into account values (1, 'alice', 800), (2, 'bob', 200), (3, 'bob', 800);
  create function amount_of(wanted int) returns numeric stable language plpgsql
    as $$ begin return (select amount from account where id = wanted); end $$;
  create function after_gate(id int) returns int language plpgsql
    as $$ begin perform pg_advisory_xact_lock_shared(1); return id; end $$;
steps:
  - mover: begin
  - mover: select pg_advisory_xact_lock(1)
  - mover: update account set amount = amount + 100 where id = 2
  - reader: select amount_of(2) + amount_of(after_gate(3))
    into: total
  - mover: update account set amount = amount - 100 where id = 3
  - mover: commit
occurs_if: ${total} <> 1000
