format: 1
outcomes:
  - strategies: [no-transaction, read-committed, repeatable-read, serializable, for-share, for-update, advisory-lock]
    verdict: occurred
    serializable: true
    aborts: none
    steps:
      1 A: (old title, old shelf)                   # select title, shelf from card where id = 1
      2 B: (old title, old shelf)                   # select title, shelf from card where id = 1
      3 B: UPDATE 1                                 # update card set title = ${title}, shelf = 'new shelf' where id = 1
      4 A: UPDATE 1                                 # update card set title = 'new title', shelf = ${shelf} where id = 1
    final:
      card: (1, new title, old shelf, 1)
