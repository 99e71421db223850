format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (70)                                     # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
      4 b: no rows                                  # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
    final:
      budget: (1, 100)
      expense: (1, a, 70)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: (70)                                     # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
      4 b: waits for a, then (70)                   # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
    final:
      budget: (1, 100)
      expense: (1, a, 70) (1, b, 70)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: (70)                                     # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
      4 b: waits for a, then error 40001            # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
      6 b: skipped                                  # COMMIT
    final:
      budget: (1, 100)
      expense: (1, a, 70)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (70)                                     # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
      4 b: waits for a, then no rows                # WITH held AS (SELECT id, cap FROM budget WHERE id = 1 FOR UPDATE) ...
    final:
      budget: (1, 100)
      expense: (1, a, 70)
