format: 1
outcomes:
  - strategies: [no-transaction]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      2 L: (2)                                      # select count(*) from recipe
      3 M: ALTER TABLE                              # alter table recipe add column minutes int
      4 R: (soup)                                   # select title from recipe where id = 1
    final:
      recipe: (1, soup, NULL) (2, bread, NULL)
  - strategies: [read-committed, repeatable-read, serializable, for-share, for-update]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      2 L: (2)                                      # select count(*) from recipe
      3 M: waits for L, then ALTER TABLE            # alter table recipe add column minutes int
      4 R: waits for M, then (soup)                 # select title from recipe where id = 1
    final:
      recipe: (1, soup, NULL) (2, bread, NULL)
  - strategies: [advisory-lock]
    verdict: not-applicable
