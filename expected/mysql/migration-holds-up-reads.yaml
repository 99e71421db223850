format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed, repeatable-read, serializable]
    engines: [mysql]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      2 report: (1)                                 # select count(*) from article
      3 migration: waits for report, then CREATE    # create index by_title on article (title)
      4 page: waits, then (hello)                   # select title from article where id = 1
