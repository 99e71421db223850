format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (2)                                     # select count(*) from (select name from doctor where on_call order by ...
      4 T2: (2)                                     # select count(*) from (select name from doctor where on_call order by ...
      5 T1: UPDATE 1                                # update doctor set on_call = false where name = 'alice'
      6 T2: UPDATE 1                                # update doctor set on_call = false where name = 'bob'
    final:
      doctor: (alice, f) (bob, f)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (2)                                     # select count(*) from (select name from doctor where on_call order by ...
      4 T2: waits for T1, then (1)                  # select count(*) from (select name from doctor where on_call order by ...
      5 T1: UPDATE 1                                # update doctor set on_call = false where name = 'alice'
      6 T2: declined                                # update doctor set on_call = false where name = 'bob'
    final:
      doctor: (alice, f) (bob, t)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (2)                                     # select count(*) from (select name from doctor where on_call order by ...
      4 T2: waits for T1, then error 40001          # select count(*) from (select name from doctor where on_call order by ...
      5 T1: UPDATE 1                                # update doctor set on_call = false where name = 'alice'
      6 T2: skipped                                 # update doctor set on_call = false where name = 'bob'
      8 T2: skipped                                 # commit
    final:
      doctor: (alice, f) (bob, t)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 40P01
    steps:
      3 T1: (2)                                     # select count(*) from (select name from doctor where on_call order by ...
      4 T2: waits for T1, then (2)                  # select count(*) from (select name from doctor where on_call order by ...
      5 T1: error 40P01                             # update doctor set on_call = false where name = 'alice'
      6 T2: UPDATE 1                                # update doctor set on_call = false where name = 'bob'
      7 T1: skipped                                 # commit
    final:
      doctor: (alice, t) (bob, f)
