format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE plot SET w = 10 WHERE id = 1
      4 b: UPDATE 1                                 # UPDATE plot SET h = 7 WHERE id = 1
    final:
      plot: (1, 10, 7, 70)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE plot SET w = 10 WHERE id = 1
      4 b: waits for a, then UPDATE 1               # UPDATE plot SET h = 7 WHERE id = 1
    final:
      plot: (1, 10, 7, 70)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: UPDATE 1                                 # UPDATE plot SET w = 10 WHERE id = 1
      4 b: waits for a, then error 40001            # UPDATE plot SET h = 7 WHERE id = 1
      6 b: skipped                                  # COMMIT
    final:
      plot: (1, 10, 3, 30)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: b restart
    steps:
      3 a: UPDATE 1                                 # UPDATE plot SET w = 10 WHERE id = 1
      4 b: error restart                            # UPDATE plot SET h = 7 WHERE id = 1
      6 b: skipped                                  # COMMIT
    final:
      plot: (1, 10, 3, 30)
