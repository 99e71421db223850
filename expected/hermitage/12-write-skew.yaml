format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: (10, 1) (20, 2)                         # select value, id from test where id in (1, 2) order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      6 T2: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 11) (2, 21)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: (10, 1) (20, 2)                         # select value, id from test where id in (1, 2) order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      6 T2: UPDATE 1                                # update test set value = 21 where id = 2
      8 T2: error 40001                             # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-share, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: (10, 1) (20, 2)                         # select value, id from test where id in (1, 2) order by id
      5 T1: waits for T2, then UPDATE 1             # update test set value = 11 where id = 1
      6 T2: error 40P01                             # update test set value = 21 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: waits for T1, then (11, 1) (20, 2)      # select value, id from test where id in (1, 2) order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      6 T2: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 11) (2, 21)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: (10, 1) (20, 2)                         # select value, id from test where id in (1, 2) order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      6 T2: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 11) (2, 21)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T2 1213
    steps:
      3 T1: (20, 2) (10, 1)                         # select value, id from test where id in (1, 2) order by id desc
      4 T2: (10, 1) (20, 2)                         # select value, id from test where id in (1, 2) order by id
      5 T1: waits for T2, then UPDATE 1             # update test set value = 11 where id = 1
      6 T2: error 1213                              # update test set value = 21 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
