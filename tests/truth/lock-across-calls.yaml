description: >
  A session lock is taken in one call and relied on in a later one, which a pool may give another connection.
setup: |
  create table acct (id int primary key, bal int);
  insert into acct values (1, 100), (2, 100);
steps:
  - A: select pg_advisory_lock(1)
  - A: select bal from acct where id = 1
    into: b
  - A: update acct set bal = ${b} + 1 where id = 1
    later: true
  - A: select pg_advisory_unlock(1)
  - B: select pg_advisory_lock(1)
  - B: select bal from acct where id = 1
    into: b
  - B: update acct set bal = ${b} + 1 where id = 1
    later: true
  - B: select pg_advisory_unlock(1)
