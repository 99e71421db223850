# Waits, markers, errors and the blocks around a permutation.
setup { create table shelf (id int primary key, label text, stock numeric); }
setup { insert into shelf values (1, 'tea', 1.50), (2, null, -3), (3, 'thé vert', 1e3) returning id; }
teardown { drop table shelf; select 'done' as teardown; }

session "the clerk"
setup { begin; set deadlock_timeout = '1min'; }
step take1 { update shelf set stock = stock - 1 where id = 1; }
step take2 { update shelf set stock = stock - 1 where id = 2; }
step finish { commit; }
step spare { select 'never used'; }

session buyer
setup { begin; set deadlock_timeout = 10; }
step buy1 { update shelf set stock = 0 where id = 1 returning *; }
step buy2 { update shelf set stock = 0 where id = 2; }
step pay { commit; }
teardown { select current_setting('application_name'); }

session auditor
step look {
	select * from shelf order by id;
	select from shelf; select 1 / 0;
}
step hold { select id from shelf where id = 1 for share; }
step nothing { }

permutation take1 buy1 look finish pay look
permutation take1 buy2 take2(buy1) buy1(*) pay finish
permutation take1 hold finish buy2(hold) nothing pay
