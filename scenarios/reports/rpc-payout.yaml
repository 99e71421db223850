description: >-
  A function checks that a job is still unpaid, without locking it, and then credits the worker. Two calls at once
  both see it unpaid and pay twice.
engines: [postgres]
setup: |
  create table purse (worker_id int primary key, cents int not null);
  create table gig (id int primary key, worker_id int not null references purse, fee int not null, state text not null);
  insert into purse values (7, 0);
  insert into gig values (1, 7, 500, 'done');
  create function settle_gig(gig_id int) returns boolean language plpgsql as $$
  declare
    g gig;
  begin
    select * into g from gig where id = gig_id;
    if g.state <> 'done' then
      return false;
    end if;
    update gig set state = 'paid' where id = gig_id;
    update purse set cents = cents + g.fee where worker_id = g.worker_id;
    return true;
  end $$;
steps:
  - A: select settle_gig(1)
    pause: in settle_gig, before line 9
  - B: select settle_gig(1)
  - resume: A
occurs_if: (select cents from purse where worker_id = 7) > 500
