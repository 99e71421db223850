format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: (t)                                      # select settle_gig(1)
      2 B: waits for A, then (f)                    # select settle_gig(1)
    final:
      gig: (1, 7, 500, paid)
      purse: (7, 500)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: B 40001
    steps:
      1 A: (t)                                      # select settle_gig(1)
      2 B: waits for A, then error 40001            # select settle_gig(1)
    final:
      gig: (1, 7, 500, paid)
      purse: (7, 500)
