format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: UPDATE 1                                # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: UPDATE 1                                # update item set value = 3 where name = 'y'
      9 T1: UPDATE 1                                # update item set value = 1 where name = 'z'
    final:
      item: (x, 2) (y, 3) (z, 1)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: T1 40P01
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: waits for T2, then UPDATE 1             # update item set value = 3 where name = 'y'
      9 T1: error 40P01                             # update item set value = 1 where name = 'z'
      10 T1: skipped                                # commit
    final:
      item: (x, 2) (y, 3) (z, 3)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T1 40P01, T3 40001
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: waits for T2, then error 40001          # update item set value = 3 where name = 'y'
      9 T1: error 40P01                             # update item set value = 1 where name = 'z'
      10 T1: skipped                                # commit
      12 T3: skipped                                # commit
    final:
      item: (x, 2) (y, 2) (z, 0)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart, T1 restart
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: error restart                           # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: UPDATE 1                                # update item set value = 3 where name = 'y'
      9 T1: error restart                           # update item set value = 1 where name = 'z'
      10 T1: skipped                                # commit
      11 T2: skipped
    final:
      item: (x, 0) (y, 3) (z, 3)
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: T1 1213
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: waits for T2, then UPDATE 1             # update item set value = 3 where name = 'y'
      9 T1: error 1213                              # update item set value = 1 where name = 'z'
      10 T1: skipped                                # commit
    final:
      item: (x, 2) (y, 3) (z, 3)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: prevented
    serializable: true
    aborts: T1 1213, T3 1020
    steps:
      2 T1: UPDATE 1                                # update item set value = 1 where name = 'x'
      4 T2: UPDATE 1                                # update item set value = 2 where name = 'y'
      5 T2: waits for T1, then UPDATE 1             # update item set value = 2 where name = 'x'
      7 T3: UPDATE 1                                # update item set value = 3 where name = 'z'
      8 T3: waits for T2, then error 1020           # update item set value = 3 where name = 'y'
      9 T1: error 1213                              # update item set value = 1 where name = 'z'
      10 T1: skipped                                # commit
      12 T3: skipped                                # commit
    final:
      item: (x, 2) (y, 2) (z, 0)
