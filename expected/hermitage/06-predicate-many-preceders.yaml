format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: INSERT 0 1                              # insert into test values (3, 30)
      6 T1: (3)                                     # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: INSERT 0 1                              # insert into test values (3, 30)
      6 T1: no rows                                 # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: waits for T1, then INSERT 0 1           # insert into test values (3, 30)
      6 T1: no rows                                 # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [read-uncommitted, read-committed]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: INSERT 1                                # insert into test values (3, 30)
      6 T1: (3)                                     # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: INSERT 1                                # insert into test values (3, 30)
      6 T1: no rows                                 # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: no rows                                 # select id from test where value = 30
      4 T2: waits for T1, then INSERT 1             # insert into test values (3, 30)
      6 T1: no rows                                 # select id from test where value % 3 = 0
    final:
      test: (1, 10) (2, 20) (3, 30)
