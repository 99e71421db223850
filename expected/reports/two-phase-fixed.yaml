format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 D: INSERT 0 1                               # insert into booking values (1, 'attic')
      5 D: (t)                                      # select true
      6 App: (1)                                    # select count(*) from booking where id = 1
    final:
      booking: (1, attic)
