format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (101, 1) (20, 2)                        # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-committed]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (10, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: waits for T1, then (11, 1) (20, 2)      # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (101, 1) (20, 2)                        # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-committed]
    engines: [mysql]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (10, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: waits for T1, then (11, 1) (20, 2)      # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: (11, 1) (20, 2)                         # select value, id from test order by id
    final:
      test: (1, 11) (2, 20)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: waits for T1, then error 1020           # select value, id from test order by id
      5 T1: UPDATE 1                                # update test set value = 11 where id = 1
      7 T2: skipped                                 # select value, id from test order by id
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
