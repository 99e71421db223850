format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 A: INSERT 0 1                               # insert into track values (1, 1)
      4 B: INSERT 0 1                               # insert into track values (2, 1)
      5 A: (0)                                      # select tracks from album where id = 1 for update
      6 B: (0)                                      # select tracks from album where id = 1 for update
      7 A: UPDATE 1                                 # update album set tracks = ${a} + 1 where id = 1
      9 B: UPDATE 1                                 # update album set tracks = ${b} + 1 where id = 1
    final:
      album: (1, 1)
      track: (1, 1) (2, 1)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: B 40P01
    steps:
      3 A: INSERT 0 1                               # insert into track values (1, 1)
      4 B: INSERT 0 1                               # insert into track values (2, 1)
      5 A: waits for B, then (0)                    # select tracks from album where id = 1 for update
      6 B: error 40P01                              # select tracks from album where id = 1 for update
      7 A: UPDATE 1                                 # update album set tracks = ${a} + 1 where id = 1
      9 B: skipped                                  # update album set tracks = ${b} + 1 where id = 1
      10 B: skipped                                 # commit
    final:
      album: (1, 1)
      track: (1, 1)
