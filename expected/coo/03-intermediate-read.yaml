format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: (1)                                     # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [read-committed, repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: (0)                                     # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then (2)                  # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [read-uncommitted]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: (1)                                     # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [read-committed, repeatable-read]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: (0)                                     # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then (2)                  # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
    final:
      item: (x, 2) (y, 0) (z, 0)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T2 1020
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: waits for T1, then error 1020           # select value from item where name = 'x'
      5 T1: UPDATE 1                                # update item set value = 2 where name = 'x'
      6 T2: skipped                                 # commit
    final:
      item: (x, 2) (y, 0) (z, 0)
