format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into daily values (5, 40) on conflict (day) do update set ...
      4 T2: INSERT 0 1                              # insert into daily values (5, 40) on conflict (day) do update set ...
    final:
      daily: (5, 40)
  - strategies: [read-committed, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: INSERT 0 1                              # insert into daily values (5, 40) on conflict (day) do update set ...
      4 T2: waits for T1, then INSERT 0 1           # insert into daily values (5, 40) on conflict (day) do update set ...
    final:
      daily: (5, 40)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: INSERT 0 1                              # insert into daily values (5, 40) on conflict (day) do update set ...
      4 T2: waits for T1, then error 40001          # insert into daily values (5, 40) on conflict (day) do update set ...
      6 T2: skipped                                 # commit
    final:
      daily: (5, 40)
  - strategies: [advisory-lock]
    verdict: prevented
    serializable: true
    aborts: T2 restart
    steps:
      3 T1: INSERT 0 1                              # insert into daily values (5, 40) on conflict (day) do update set ...
      4 T2: error restart                           # insert into daily values (5, 40) on conflict (day) do update set ...
      6 T2: skipped                                 # commit
    final:
      daily: (5, 40)
