format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE wallet SET coins = coins + 20 WHERE id = 1
      4 b: MERGE 1                                  # MERGE INTO wallet USING (VALUES (1, 5)) d(id, cost) ON wallet.id = ...
    final:
      wallet: (1, 20)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 a: UPDATE 1                                 # UPDATE wallet SET coins = coins + 20 WHERE id = 1
      4 b: waits for a, then MERGE 1                # MERGE INTO wallet USING (VALUES (1, 5)) d(id, cost) ON wallet.id = ...
    final:
      wallet: (1, 20)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: b 40001
    steps:
      3 a: UPDATE 1                                 # UPDATE wallet SET coins = coins + 20 WHERE id = 1
      4 b: waits for a, then error 40001            # MERGE INTO wallet USING (VALUES (1, 5)) d(id, cost) ON wallet.id = ...
      6 b: skipped                                  # COMMIT
    final:
      wallet: (1, 25)
