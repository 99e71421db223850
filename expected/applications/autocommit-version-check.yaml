format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 T1: (10, 1)                                 # select value, version from counter where id = 1
      2 T2: (10, 1)                                 # select value, version from counter where id = 1
      3 T1: UPDATE 1                                # update counter set value = ${seen} + 1, version = version + 1 where ...
      4 T2: UPDATE 0                                # update counter set value = ${seen} + 1, version = version + 1 where ...
    final:
      counter: (1, 11, 2)
