format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      1 T1: (10)                                    # select value from counter where id = 1
      2 T2: (10)                                    # select value from counter where id = 1
      3 T1: UPDATE 1                                # update counter set value = ${seen} + 1 where id = 1
      4 T2: UPDATE 1                                # update counter set value = ${seen} + 1 where id = 1
    final:
      counter: (1, 11, 1)
