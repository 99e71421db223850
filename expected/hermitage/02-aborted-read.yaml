format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (101, 1) (20, 2)                        # select value, id from test order by id
      6 T2: (101, 1) (20, 2)                        # select value, id from test order by id
    final:
      test: (1, 101) (2, 20)
  - strategies: [read-committed, repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      6 T2: (10, 1) (20, 2)                         # select value, id from test order by id
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: waits for T1, then (10, 1) (20, 2)      # select value, id from test order by id
      6 T2: (10, 1) (20, 2)                         # select value, id from test order by id
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (101, 1) (20, 2)                        # select value, id from test order by id
      6 T2: (10, 1) (20, 2)                         # select value, id from test order by id
  - strategies: [read-committed, repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: (10, 1) (20, 2)                         # select value, id from test order by id
      6 T2: (10, 1) (20, 2)                         # select value, id from test order by id
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 101 where id = 1
      4 T2: waits for T1, then (10, 1) (20, 2)      # select value, id from test order by id
      6 T2: (10, 1) (20, 2)                         # select value, id from test order by id
