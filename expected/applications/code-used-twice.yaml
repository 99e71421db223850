format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      1 A: (1)                                      # select count(*) from code where value = '4711'
      2 B: (1)                                      # select count(*) from code where value = '4711'
      3 B: DELETE 1                                 # delete from code where value = '4711'
      4 A: DELETE 0                                 # delete from code where value = '4711'
    final:
      code: no rows
