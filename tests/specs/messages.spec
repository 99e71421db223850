# Notices, notifications and a lock time-out.
setup {
  create function gate(n int) returns int language plpgsql as $$
  begin
    raise notice 'before gate %', n;
    perform pg_advisory_xact_lock(n);
    raise warning 'after gate %', n using detail = 'some detail', hint = 'some hint';
    return n;
  end $$;
}
teardown { drop function gate(int); }

session keeper
step close { select pg_advisory_lock(1), pg_advisory_lock(2); }
step open1 { select pg_advisory_unlock(1); }
step open2 { select pg_advisory_unlock(2); }
step shout { notify news, 'it''s open'; }

session walker
step listen { listen news; }
step walk { select gate(1), gate(2); }
step twice { select 1 as first; select gate(3); commit; }
step hurry { set lock_timeout = 10; select pg_advisory_lock(1); }
step rest { reset lock_timeout; }
teardown { unlisten *; }

permutation close walk open1(walk notices 2) open2
permutation listen shout twice
permutation close hurry(*) rest open1 open2
