format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: T2 gave-up
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: (10, 1)                                 # select value, version from counter where id = 1
      5 T1: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: error gave-up                           # update counter set value = ${seen} + 1, version = version + 1 where ...
      8 T2: skipped                                 # commit
    final:
      counter: (1, 11, 2)
  - strategies: [read-committed]
    verdict: prevented
    serializable: true
    aborts: T2 gave-up (retried)
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: (11, 2)                                 # select value, version from counter where id = 1
      5 T1: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 12, 3)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001 (retried)
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: (11, 2)                                 # select value, version from counter where id = 1
      5 T1: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 12, 3)
  - strategies: [for-share]
    verdict: prevented
    serializable: true
    aborts: T2 40P01 (retried)
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: waits for T1, then (11, 2)              # select value, version from counter where id = 1
      5 T1: waits for T2, then UPDATE 1             # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 12, 3)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: waits for T1, then (11, 2)              # select value, version from counter where id = 1
      5 T1: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 12, 3)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart (retried)
    steps:
      3 T1: (10, 1)                                 # select value, version from counter where id = 1
      4 T2: waits for T1, then (11, 2)              # select value, version from counter where id = 1
      5 T1: waits for T2, then UPDATE 1             # update counter set value = ${seen} + 1, version = version + 1 where ...
      6 T2: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 12, 3)
