format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: (1000)                                  # select balance from debt where id = 1
      5 T1: UPDATE 1                                # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: UPDATE 1                                # update debt set balance = ${b} - 100 where id = 1
    final:
      debt: (1, 900)
  - strategies: [read-committed]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: (1000)                                  # select balance from debt where id = 1
      5 T1: UPDATE 1                                # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: waits for T1, then UPDATE 1             # update debt set balance = ${b} - 100 where id = 1
    final:
      debt: (1, 900)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: (1000)                                  # select balance from debt where id = 1
      5 T1: UPDATE 1                                # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: waits for T1, then error 40001          # update debt set balance = ${b} - 100 where id = 1
      8 T2: skipped                                 # commit
    final:
      debt: (1, 1100)
  - strategies: [for-share]
    verdict: prevented
    serializable: true
    aborts: T2 40P01
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: (1000)                                  # select balance from debt where id = 1
      5 T1: waits for T2, then UPDATE 1             # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: error 40P01                             # update debt set balance = ${b} - 100 where id = 1
      8 T2: skipped                                 # commit
    final:
      debt: (1, 1100)
  - strategies: [for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: waits for T1, then (1100)               # select balance from debt where id = 1
      5 T1: UPDATE 1                                # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: UPDATE 1                                # update debt set balance = ${b} - 100 where id = 1
    final:
      debt: (1, 1000)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: (1000)                                  # select balance from debt where id = 1
      4 T2: (1000)                                  # select balance from debt where id = 1
      5 T1: waits for T2, then UPDATE 1             # update debt set balance = ${a} * 11 / 10 where id = 1
      6 T2: error restart                           # update debt set balance = ${b} - 100 where id = 1
      8 T2: skipped                                 # commit
    final:
      debt: (1, 1100)
