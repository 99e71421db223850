description: >
  A function does its work only if it gets a try-lock, and the loser skips its turn.
setup: |
  create table counter (id int primary key, n int);
  insert into counter values (1, 0);
  create function tick() returns bool language plpgsql as $$ declare seen int; begin if not pg_try_advisory_xact_lock(1, -2) then return false; end if; select n into seen from counter where id = 1; update counter set n = seen + 1 where id = 1; return true; end $$;
steps:
  - A: select tick()
  - B: select tick()
