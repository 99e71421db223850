format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: UPDATE 1                                # update test set value = ${b} + 1 where id = 1
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: waits for T1, then UPDATE 1             # update test set value = ${b} + 1 where id = 1
    final:
      test: (1, 11) (2, 20)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: waits for T1, then error 40001          # update test set value = ${b} + 1 where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-share]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: waits for T2, then UPDATE 1             # update test set value = ${a} + 1 where id = 1
      6 T2: error 40P01                             # update test set value = ${b} + 1 where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: waits for T1, then (11)                 # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: UPDATE 1                                # update test set value = ${b} + 1 where id = 1
    final:
      test: (1, 12) (2, 20)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: waits for T2, then UPDATE 1             # update test set value = ${a} + 1 where id = 1
      6 T2: error restart                           # update test set value = ${b} + 1 where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [read-uncommitted, read-committed, repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: waits for T1, then UPDATE 1             # update test set value = ${b} + 1 where id = 1
    final:
      test: (1, 11) (2, 20)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T2 1213
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: waits for T2, then UPDATE 1             # update test set value = ${a} + 1 where id = 1
      6 T2: error 1213                              # update test set value = ${b} + 1 where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
  - strategies: [repeatable-read]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      3 T1: (10)                                    # select value from test where id = 1
      4 T2: (10)                                    # select value from test where id = 1
      5 T1: UPDATE 1                                # update test set value = ${a} + 1 where id = 1
      6 T2: waits for T1, then error 1020           # update test set value = ${b} + 1 where id = 1
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 20)
