format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then error 40001          # update item set value = 2 where name = 'x'
      6 T2: skipped                                 # commit
    final:
      item: (x, 1) (y, 0) (z, 0)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: error restart                           # update item set value = 2 where name = 'x'
      6 T2: skipped                                 # commit
    final:
      item: (x, 1) (y, 0) (z, 0)
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then error 1020           # update item set value = 2 where name = 'x'
      6 T2: skipped                                 # commit
    final:
      item: (x, 1) (y, 0) (z, 0)
