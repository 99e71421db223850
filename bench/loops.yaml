description: Two routines visit five rows from opposite ends, and can deadlock.
setup: |
  create table bin (id int primary key, filled int default 0, checked int default 0);
  insert into bin select generate_series(1, 5);
  create function fill() returns void language plpgsql as $$
  begin
    for n in 1..5 loop update bin set filled = filled + 1 where id = n; end loop;
  end $$;
  create function inspect() returns void language plpgsql as $$
  begin
    for n in reverse 5..1 loop update bin set checked = checked + 1 where id = n; end loop;
  end $$;
steps:
  - A: select fill()
  - B: select inspect()
