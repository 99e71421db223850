description: >
  A trigger keeps each old version with the time that it was valid. now() is the start of the transaction, so the
  one that began first and writes second makes a range that ends before it starts.
setup: |
  create table t (id int primary key, n int, since timestamptz);
  insert into t values (1, 0, '2020-01-01');
  create table h (n int, r tstzrange);
  create function f() returns trigger language plpgsql as $$
  begin
    insert into h values (old.n, tstzrange(old.since, now()));
    new.since := now();
    return new;
  end $$;
  create trigger f before update on t for each row execute function f();
steps:
  - A: begin
  - A: update t set n = n + 1
  - A: commit
  - B: begin
  - B: update t set n = n + 1
  - B: commit
