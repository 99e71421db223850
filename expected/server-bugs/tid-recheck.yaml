format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 b: SET                                      # SET LOCAL enable_seqscan = off
      4 a: (1)                                      # UPDATE job SET worker = 'a' WHERE ctid = (SELECT ctid FROM job WHERE ...
      5 b: no rows                                  # UPDATE job SET worker = 'b' WHERE ctid = (SELECT ctid FROM job WHERE ...
    final:
      job: (1, a)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 b: SET                                      # SET LOCAL enable_seqscan = off
      4 a: (1)                                      # UPDATE job SET worker = 'a' WHERE ctid = (SELECT ctid FROM job WHERE ...
      5 b: waits for a, then no rows                # UPDATE job SET worker = 'b' WHERE ctid = (SELECT ctid FROM job WHERE ...
    final:
      job: (1, a)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 b: SET                                      # SET LOCAL enable_seqscan = off
      4 a: (1)                                      # UPDATE job SET worker = 'a' WHERE ctid = (SELECT ctid FROM job WHERE ...
      5 b: waits for a, then error 40001            # UPDATE job SET worker = 'b' WHERE ctid = (SELECT ctid FROM job WHERE ...
      7 b: skipped                                  # COMMIT
    final:
      job: (1, a)
