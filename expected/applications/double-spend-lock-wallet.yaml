format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: (1)                                     # select id from wallet where id = 1 for update
      4 T2: (1)                                     # select id from wallet where id = 1 for update
      5 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      6 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      7 T1: (-40)                                   # select sum(amount) from entry where wallet = 1
      8 T2: (-40)                                   # select sum(amount) from entry where wallet = 1
      11 T1: skipped                                # commit
      12 T2: skipped                                # commit
    final:
      entry: (1, 1, 100) (2, 1, -70) (3, 1, -70)
      wallet: (1)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1)                                     # select id from wallet where id = 1 for update
      4 T2: waits for T1, then (1)                  # select id from wallet where id = 1 for update
      5 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      6 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      7 T1: (30)                                    # select sum(amount) from entry where wallet = 1
      8 T2: (-40)                                   # select sum(amount) from entry where wallet = 1
      9 T1: declined                                # rollback
      12 T2: skipped                                # commit
    final:
      entry: (1, 1, 100) (2, 1, -70)
      wallet: (1)
  - strategies: [repeatable-read]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (1)                                     # select id from wallet where id = 1 for update
      4 T2: waits for T1, then (1)                  # select id from wallet where id = 1 for update
      5 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      6 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      7 T1: (30)                                    # select sum(amount) from entry where wallet = 1
      8 T2: (30)                                    # select sum(amount) from entry where wallet = 1
      9 T1: declined                                # rollback
      10 T2: declined                               # rollback
    final:
      entry: (1, 1, 100) (2, 1, -70) (3, 1, -70)
      wallet: (1)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (1)                                     # select id from wallet where id = 1 for update
      4 T2: waits for T1, then (1)                  # select id from wallet where id = 1 for update
      5 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      6 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      7 T1: (30)                                    # select sum(amount) from entry where wallet = 1
      8 T2: error 40001                             # select sum(amount) from entry where wallet = 1
      9 T1: declined                                # rollback
      10 T2: skipped                                # rollback
      12 T2: skipped                                # commit
    final:
      entry: (1, 1, 100) (2, 1, -70)
      wallet: (1)
