description: >-
  Two readers each add a comment, whose foreign key takes a shared lock on the post, and then count it on the post.
  Neither can get the exclusive lock.
engines: [mysql]
setup: |
  create table post (id int primary key, comments int);
  create table comment (id int primary key, post_id int, foreign key (post_id) references post (id));
  insert into post values (5, 0);
steps:
  - A: begin
  - B: begin
  - A: insert into comment values (1, 5)
  - B: insert into comment values (2, 5)
  - A: update post set comments = comments + 1 where id = 5
  - B: update post set comments = comments + 1 where id = 5
  - A: commit
  - B: commit
occurs_if: (select comments from post) < 2
