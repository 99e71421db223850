format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (1)                                      # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
      4 b: (2)                                      # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
    final:
      chore: (1, a) (2, b)
  - strategies: [read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 a: (1)                                      # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
      4 b: waits for a, then (1)                    # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
    final:
      chore: (1, b) (2, NULL)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: (1)                                      # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
      4 b: waits for a, then error 40001            # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
      6 b: skipped                                  # COMMIT
    final:
      chore: (1, a) (2, NULL)
  - strategies: [for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: (1)                                      # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
      4 b: waits for a, then (2)                    # WITH ready AS MATERIALIZED (SELECT id FROM chore WHERE worker IS ...
    final:
      chore: (1, a) (2, b)
