description: >-
  The deferred trigger takes a lock, held until the commit ends, before it looks for an administrator. The second
  commit sees the first and is refused.
engines: [postgres]
setup: |
  create table member (id int primary key, is_admin boolean not null);
  insert into member values (1, true), (2, true), (3, false);
  create function keep_an_admin() returns trigger language plpgsql as $$
  begin
    perform pg_advisory_xact_lock(4101);
    if not exists (select 1 from member where is_admin) then
      raise exception 'nobody would be left in charge';
    end if;
    return null;
  end $$;
  create constraint trigger keep_an_admin after update or delete on member
    deferrable initially deferred for each row when (old.is_admin) execute procedure keep_an_admin();
steps:
  - A: begin
  - B: begin
  - A: update member set is_admin = false where id = 1
  - B: update member set is_admin = false where id = 2
  - A: commit
    pause: after the deferred checks
  - B: commit
  - resume: A
occurs_if: not exists (select 1 from member where is_admin)
