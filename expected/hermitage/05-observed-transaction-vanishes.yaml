format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: UPDATE 1                                # update test set value = 12 where id = 1
      8 T3: (12)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [read-committed]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits for T1, then error 40001          # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: skipped                                # update test set value = 18 where id = 2
      11 T2: skipped                                # commit
      12 T3: (19)                                   # select value from test where id = 2
      13 T3: (11)                                   # select value from test where id = 1
    final:
      test: (1, 11) (2, 19)
  - strategies: [for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      8 T3: waits for T2, then (12)                 # select value from test where id = 1
      9 T3: (18)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: error restart                           # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: skipped                                # update test set value = 18 where id = 2
      11 T2: skipped                                # commit
      12 T3: (19)                                   # select value from test where id = 2
      13 T3: (11)                                   # select value from test where id = 1
    final:
      test: (1, 11) (2, 19)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits, then UPDATE 1                    # update test set value = 12 where id = 1
      8 T3: (12)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [read-committed]
    engines: [mysql]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits, then UPDATE 1                    # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits, then UPDATE 1                    # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (19)                                   # select value from test where id = 2
      13 T3: (11)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits, then UPDATE 1                    # update test set value = 12 where id = 1
      8 T3: waits for T2, then (12)                 # select value from test where id = 1
      9 T3: (18)                                    # select value from test where id = 2
      10 T2: UPDATE 1                               # update test set value = 18 where id = 2
      12 T3: (18)                                   # select value from test where id = 2
      13 T3: (12)                                   # select value from test where id = 1
    final:
      test: (1, 12) (2, 18)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      4 T1: UPDATE 1                                # update test set value = 11 where id = 1
      5 T1: UPDATE 1                                # update test set value = 19 where id = 2
      6 T2: waits, then error 1020                  # update test set value = 12 where id = 1
      8 T3: (11)                                    # select value from test where id = 1
      9 T3: (19)                                    # select value from test where id = 2
      10 T2: skipped                                # update test set value = 18 where id = 2
      11 T2: skipped                                # commit
      12 T3: (19)                                   # select value from test where id = 2
      13 T3: (11)                                   # select value from test where id = 1
    final:
      test: (1, 11) (2, 19)
