description: >
  A trigger chains each entry to the last by a hash. The writers hold one lock, so the chain cannot fork.
setup: |
  create table e (id serial primary key, at timestamptz default now(), body text, h bytea);
  insert into e (body, h) values ('g', 'x');
  create function f() returns trigger language plpgsql as $$
  begin
    new.h := sha256((select h from e order by id desc limit 1) || convert_to(new.body || new.at::text, 'utf8'));
    return new;
  end $$;
  create trigger f before insert on e for each row execute function f();
steps:
  - A: begin
  - A: select pg_advisory_xact_lock(1)
  - A: insert into e (body) values ('A')
  - A: commit
  - B: begin
  - B: select pg_advisory_xact_lock(1)
  - B: insert into e (body) values ('B')
  - B: commit
