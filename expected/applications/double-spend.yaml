format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: false
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      4 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      5 T1: (-40)                                   # select sum(amount) from entry where wallet = 1
      6 T2: (-40)                                   # select sum(amount) from entry where wallet = 1
      9 T1: skipped                                 # commit
      10 T2: skipped                                # commit
    final:
      entry: (1, 1, 100) (2, 1, -70) (3, 1, -70)
      wallet: (1)
  - strategies: [read-committed, repeatable-read, for-share, for-update]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      4 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      5 T1: (30)                                    # select sum(amount) from entry where wallet = 1
      6 T2: (30)                                    # select sum(amount) from entry where wallet = 1
      7 T1: declined                                # rollback
      8 T2: declined                                # rollback
    final:
      entry: (1, 1, 100) (2, 1, -70) (3, 1, -70)
      wallet: (1)
  - strategies: [serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      4 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      5 T1: (30)                                    # select sum(amount) from entry where wallet = 1
      6 T2: (30)                                    # select sum(amount) from entry where wallet = 1
      7 T1: declined                                # rollback
      8 T2: declined                                # rollback
      10 T2: error 40001                            # commit
    final:
      entry: (1, 1, 100) (2, 1, -70)
      wallet: (1)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: INSERT 0 1                              # insert into entry values (2, 1, -70)
      4 T2: INSERT 0 1                              # insert into entry values (3, 1, -70)
      5 T1: waits for T2, then (30)                 # select sum(amount) from entry where wallet = 1
      6 T2: error 40P01                             # select sum(amount) from entry where wallet = 1
      7 T1: declined                                # rollback
      8 T2: skipped                                 # rollback
      10 T2: skipped                                # commit
    final:
      entry: (1, 1, 100) (2, 1, -70)
      wallet: (1)
