format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: occurred
    serializable: true
    aborts: B 1213
    steps:
      3 A: INSERT 1                                 # insert into comment values (1, 5)
      4 B: INSERT 1                                 # insert into comment values (2, 5)
      5 A: waits for B, then UPDATE 1               # update post set comments = comments + 1 where id = 5
      6 B: error 1213                               # update post set comments = comments + 1 where id = 5
      8 B: skipped                                  # commit
    final:
      comment: (1, 5)
      post: (5, 1)
