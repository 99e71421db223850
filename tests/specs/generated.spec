# No permutation is listed, so all are run. Any overlap must fail.
setup { create table seat (taken boolean); insert into seat values (false), (false); }
teardown { drop table seat; }

session left
setup { begin isolation level serializable; }
step count_l { select count(*) from seat where taken; }
step sit_l { insert into seat values (true); }
step commit_l { commit; }

session right
setup { begin isolation level serializable; }
step count_r { select count(*) from seat where taken; }
step sit_r { insert into seat values (true); }
step commit_r { commit; }
