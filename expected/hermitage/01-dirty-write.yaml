format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: UPDATE 1                                # update test set value = 12 where id = 1
      5 T2: UPDATE 1                                # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 12) (2, 21)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      5 T2: UPDATE 1                                # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 12) (2, 22)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: waits for T1, then error 40001          # update test set value = 12 where id = 1
      5 T2: skipped                                 # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 21)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: error restart                           # update test set value = 12 where id = 1
      5 T2: skipped                                 # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 21)
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: waits for T1, then UPDATE 1             # update test set value = 12 where id = 1
      5 T2: UPDATE 1                                # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
    final:
      test: (1, 12) (2, 22)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      3 T1: UPDATE 1                                # update test set value = 11 where id = 1
      4 T2: waits for T1, then error 1020           # update test set value = 12 where id = 1
      5 T2: skipped                                 # update test set value = 22 where id = 2
      6 T1: UPDATE 1                                # update test set value = 21 where id = 2
      8 T2: skipped                                 # commit
    final:
      test: (1, 11) (2, 21)
