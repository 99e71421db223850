format: 1
outcomes:
  - strategies: [no-transaction, read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 b: (0)                                      # SELECT words FROM draft WHERE id = 1
      4 a: UPDATE 1                                 # UPDATE draft SET words = 500 WHERE id = 1
      6 b: MERGE 1                                  # MERGE INTO draft USING (VALUES (1)) d(id) ON draft.id = d.id WHEN ...
    final:
      draft: no rows
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 b: (0)                                      # SELECT words FROM draft WHERE id = 1
      4 a: UPDATE 1                                 # UPDATE draft SET words = 500 WHERE id = 1
      6 b: error 40001                              # MERGE INTO draft USING (VALUES (1)) d(id) ON draft.id = d.id WHEN ...
      7 b: skipped                                  # COMMIT
    final:
      draft: (1, 500)
  - strategies: [for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 b: (0)                                      # SELECT words FROM draft WHERE id = 1
      4 a: waits for b, then UPDATE 0               # UPDATE draft SET words = 500 WHERE id = 1
      6 b: MERGE 1                                  # MERGE INTO draft USING (VALUES (1)) d(id) ON draft.id = d.id WHEN ...
    final:
      draft: no rows
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: b 40P01
    steps:
      3 b: (0)                                      # SELECT words FROM draft WHERE id = 1
      4 a: waits for b, then UPDATE 1               # UPDATE draft SET words = 500 WHERE id = 1
      6 b: error 40P01                              # MERGE INTO draft USING (VALUES (1)) d(id) ON draft.id = d.id WHEN ...
      7 b: skipped                                  # COMMIT
    final:
      draft: (1, 500)
