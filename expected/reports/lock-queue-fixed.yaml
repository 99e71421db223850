format: 1
outcomes:
  - strategies: [no-transaction, advisory-lock]
    verdict: not-applicable
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: prevented
    serializable: true
    aborts: M 55P03
    steps:
      2 L: (2)                                      # select count(*) from recipe
      4 M: error 55P03                              # lock table recipe in access exclusive mode nowait
      5 M: skipped                                  # alter table recipe add column minutes int
      6 R: (soup)                                   # select title from recipe where id = 1
      8 M: skipped                                  # commit
    final:
      recipe: (1, soup) (2, bread)
