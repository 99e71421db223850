format: 1
outcomes:
  - strategies: [no-transaction, read-committed, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      1 A: (t)                                      # select settle_gig(1)
      2 B: (t)                                      # select settle_gig(1)
    final:
      gig: (1, 7, 500, paid)
      purse: (7, 1000)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: A 40001
    steps:
      1 A: error 40001                              # select settle_gig(1)
      2 B: (t)                                      # select settle_gig(1)
    final:
      gig: (1, 7, 500, paid)
      purse: (7, 500)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      1 A: (t)                                      # select settle_gig(1)
      2 B: waits for A, then (f)                    # select settle_gig(1)
    final:
      gig: (1, 7, 500, paid)
      purse: (7, 500)
