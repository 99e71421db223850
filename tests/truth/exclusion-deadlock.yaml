description: >
  Each booking writes its index entry before it looks for an overlap, so each can wait for the other.
setup: |
  create table booking (during int4range, exclude using gist (during with &&));
steps:
  - A: insert into booking values (int4range(1, 5))
  - B: insert into booking values (int4range(2, 5))
