format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update counter set value = value + 1 where id = 1
      4 T2: UPDATE 1                                # update counter set value = value + 1 where id = 1
    final:
      counter: (1, 12)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: UPDATE 1                                # update counter set value = value + 1 where id = 1
      4 T2: waits for T1, then UPDATE 1             # update counter set value = value + 1 where id = 1
    final:
      counter: (1, 12)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: UPDATE 1                                # update counter set value = value + 1 where id = 1
      4 T2: waits for T1, then error 40001          # update counter set value = value + 1 where id = 1
      6 T2: skipped                                 # commit
    final:
      counter: (1, 11)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: UPDATE 1                                # update counter set value = value + 1 where id = 1
      4 T2: error restart                           # update counter set value = value + 1 where id = 1
      6 T2: skipped                                 # commit
    final:
      counter: (1, 11)
