format: 1
outcomes:
  - strategies: [read-uncommitted, read-committed, serializable]
    engines: [mysql]
    verdict: prevented
    serializable: true
    aborts: none
    steps:
      3 ann: (30)                                   # select amount from price where id = 1
      4 bob: (30)                                   # select amount from price where id = 1
      5 ann: DO                                     # do get_lock('product 1', 60)
      6 bob: waits for ann, then DO                 # do get_lock('product 1', 60)
      7 ann: (2)                                    # select stock from product where id = 1
      8 ann: UPDATE 1                               # update product set stock = ${stock} - 1 where id = 1
      10 ann: DO                                    # do release_lock('product 1')
      11 bob: (1)                                   # select stock from product where id = 1
      12 bob: UPDATE 1                              # update product set stock = ${stock} - 1 where id = 1
      14 bob: DO                                    # do release_lock('product 1')
    final:
      product: (1, 0)
  - strategies: [repeatable-read]
    engines: [mysql]
    verdict: occurred
    serializable: false
    aborts: none
    steps:
      3 ann: (30)                                   # select amount from price where id = 1
      4 bob: (30)                                   # select amount from price where id = 1
      5 ann: DO                                     # do get_lock('product 1', 60)
      6 bob: waits for ann, then DO                 # do get_lock('product 1', 60)
      7 ann: (2)                                    # select stock from product where id = 1
      8 ann: UPDATE 1                               # update product set stock = ${stock} - 1 where id = 1
      10 ann: DO                                    # do release_lock('product 1')
      11 bob: (2)                                   # select stock from product where id = 1
      12 bob: UPDATE 1                              # update product set stock = ${stock} - 1 where id = 1
      14 bob: DO                                    # do release_lock('product 1')
    final:
      product: (1, 1)
  - strategies: [repeatable-read]
    engines: [mariadb-snapshot]
    verdict: occurred
    serializable: true
    aborts: bob 1020
    steps:
      3 ann: (30)                                   # select amount from price where id = 1
      4 bob: (30)                                   # select amount from price where id = 1
      5 ann: DO                                     # do get_lock('product 1', 60)
      6 bob: waits for ann, then DO                 # do get_lock('product 1', 60)
      7 ann: (2)                                    # select stock from product where id = 1
      8 ann: UPDATE 1                               # update product set stock = ${stock} - 1 where id = 1
      10 ann: DO                                    # do release_lock('product 1')
      11 bob: (2)                                   # select stock from product where id = 1
      12 bob: error 1020                            # update product set stock = ${stock} - 1 where id = 1
      13 bob: skipped                               # commit
      14 bob: DO                                    # do release_lock('product 1')
    final:
      product: (1, 1)
  - strategies: [serializable]
    engines: [mariadb-snapshot]
    verdict: occurred
    serializable: true
    aborts: bob 1020
    steps:
      3 ann: (30)                                   # select amount from price where id = 1
      4 bob: (30)                                   # select amount from price where id = 1
      5 ann: DO                                     # do get_lock('product 1', 60)
      6 bob: waits for ann, then DO                 # do get_lock('product 1', 60)
      7 ann: (2)                                    # select stock from product where id = 1
      8 ann: UPDATE 1                               # update product set stock = ${stock} - 1 where id = 1
      10 ann: DO                                    # do release_lock('product 1')
      11 bob: error 1020                            # select stock from product where id = 1
      12 bob: skipped                               # update product set stock = ${stock} - 1 where id = 1
      13 bob: skipped                               # commit
      14 bob: DO                                    # do release_lock('product 1')
    final:
      product: (1, 1)
