format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: UPDATE 1                                # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: DELETE 0                                # delete from test where value = 20
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T1 40001
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: UPDATE 1                                # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: error 40001                             # delete from test where value = 20
      9 T1: skipped                                 # commit
    final:
      test: (1, 12) (2, 18)
  - strategies: [for-share, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T1 40P01
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: error 40P01                             # delete from test where value = 20
      9 T1: skipped                                 # commit
    final:
      test: (1, 12) (2, 18)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: waits for T1, then (1, 10)              # select id, value from test order by id
      5 T2: UPDATE 1                                # update test set value = 12 where id = 1
      6 T2: UPDATE 0                                # update test set value = 18 where id = 2
      8 T1: DELETE 1                                # delete from test where value = 20
    final:
      test: (1, 12)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: UPDATE 1                                # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: DELETE 0                                # delete from test where value = 20
    final:
      test: (1, 12) (2, 18)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T1 1213
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: error 1213                              # delete from test where value = 20
      9 T1: skipped                                 # commit
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T1 1020
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (1, 10) (2, 20)                         # select id, value from test order by id
      5 T2: UPDATE 1                                # update test set value = 12 where id = 1
      6 T2: UPDATE 1                                # update test set value = 18 where id = 2
      8 T1: error 1020                              # delete from test where value = 20
      9 T1: skipped                                 # commit
    final:
      test: (1, 12) (2, 18)
