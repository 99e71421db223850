format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1)                                     # update chore set worker = 'a' where id = (select id from chore where ...
      4 T2: (2)                                     # update chore set worker = 'b' where id = (select id from chore where ...
    final:
      chore: (1, a) (2, b)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1)                                     # update chore set worker = 'a' where id = (select id from chore where ...
      4 T2: waits for T1, then (2)                  # update chore set worker = 'b' where id = (select id from chore where ...
    final:
      chore: (1, a) (2, b)
