format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (1)                                     # select id from test where value = 20
      5 T2: DELETE 1                                # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (2)                                     # select id from test where value = 20
      5 T2: waits for T1, then DELETE 0             # delete from test where value = 20
    final:
      test: (1, 20) (2, 30)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (2)                                     # select id from test where value = 20
      5 T2: waits for T1, then error 40001          # delete from test where value = 20
      7 T2: skipped                                 # commit
    final:
      test: (1, 20) (2, 30)
  - strategies: [for-share, for-update]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then no rows              # select id from test where value = 20
      5 T2: DELETE 1                                # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then (1)                  # select id from test where value = 20
      5 T2: DELETE 1                                # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (1)                                     # select id from test where value = 20
      5 T2: waits for T1, then DELETE 1             # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (2)                                     # select id from test where value = 20
      5 T2: waits for T1, then DELETE 1             # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then (1)                  # select id from test where value = 20
      5 T2: DELETE 1                                # delete from test where value = 20
    final:
      test: (2, 30)
  - strategies: [repeatable-read]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: (2)                                     # select id from test where value = 20
      5 T2: waits for T1, then error 1020           # delete from test where value = 20
      7 T2: skipped                                 # commit
    final:
      test: (1, 20) (2, 30)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      3 T1: UPDATE 2                                # update test set value = value + 10
      4 T2: waits for T1, then error 1020           # select id from test where value = 20
      5 T2: skipped                                 # delete from test where value = 20
      7 T2: skipped                                 # commit
    final:
      test: (1, 20) (2, 30)
