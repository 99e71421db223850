format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1)                                     # insert into topic (title) values ('tea') on conflict (title) do ...
      4 T2: (1)                                     # insert into topic (title) values ('tea') on conflict (title) do ...
    final:
      topic: (1, tea, <time>)
  - strategies: [read-committed, for-share, for-update, advisory-lock]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 T1: (1)                                     # insert into topic (title) values ('tea') on conflict (title) do ...
      4 T2: waits for T1, then (1)                  # insert into topic (title) values ('tea') on conflict (title) do ...
    final:
      topic: (1, tea, <time>)
  - strategies: [repeatable-read, serializable]
    verdict: prevented
    serializable: true
    aborts: T2 40001
    steps:
      3 T1: (1)                                     # insert into topic (title) values ('tea') on conflict (title) do ...
      4 T2: waits for T1, then error 40001          # insert into topic (title) values ('tea') on conflict (title) do ...
      6 T2: skipped                                 # commit
    final:
      topic: (1, tea, <time>)
