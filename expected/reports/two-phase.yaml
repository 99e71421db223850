format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 D: INSERT 0 1                               # insert into booking values (1, 'attic')
      4 D: (t)                                      # select true
      5 App: (1)                                    # select count(*) from booking where id = 1
    final:
      booking: (1, attic)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      2 D: INSERT 0 1                               # insert into booking values (1, 'attic')
      4 D: (t)                                      # select true
      5 App: (0)                                    # select count(*) from booking where id = 1
    final:
      booking: (1, attic)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: App restart
    steps:
      2 D: INSERT 0 1                               # insert into booking values (1, 'attic')
      4 D: (t)                                      # select true
      5 App: error restart                          # select count(*) from booking where id = 1
    final:
      booking: (1, attic)
