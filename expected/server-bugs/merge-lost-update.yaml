format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE tally SET n = n + 1 WHERE id = 1
      4 a: UPDATE 1                                 # UPDATE tally SET n = n + 10 WHERE id = 1
      5 b: MERGE 1                                  # MERGE INTO tally USING (VALUES (1, 100)) d(id, extra) ON tally.id = ...
    final:
      tally: (1, 111)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE tally SET n = n + 1 WHERE id = 1
      4 a: UPDATE 1                                 # UPDATE tally SET n = n + 10 WHERE id = 1
      5 b: waits for a, then MERGE 1                # MERGE INTO tally USING (VALUES (1, 100)) d(id, extra) ON tally.id = ...
    final:
      tally: (1, 111)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: UPDATE 1                                 # UPDATE tally SET n = n + 1 WHERE id = 1
      4 a: UPDATE 1                                 # UPDATE tally SET n = n + 10 WHERE id = 1
      5 b: waits for a, then error 40001            # MERGE INTO tally USING (VALUES (1, 100)) d(id, extra) ON tally.id = ...
      7 b: skipped                                  # COMMIT
    final:
      tally: (1, 11)
  - strategies: [repeatable-read, serializable]
    servers: [">=15 <15.18", ">=16 <16.14", ">=17 <17.10", ">=18 <18.4"]
    verdict: prevented
    serializable: true
    aborts: none
    final:
      tally: (1, 111)
