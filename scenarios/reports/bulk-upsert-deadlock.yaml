description: >-
  Two batches upsert the same sensors, each in one statement, in opposite orders. Each locks some rows and then
  waits for the other, and one fails with a deadlock.
engines: [postgres]
setup: |
  create table last_reading (sensor_id int primary key, reading int not null);
  insert into last_reading select id, 0 from generate_series(1, 250) id;
steps:
  - A: |
      insert into last_reading select id, 10 from generate_series(1, 250) id
      on conflict (sensor_id) do update set reading = excluded.reading
    pause: after row 1 in last_reading
  - B: |
      insert into last_reading select id, 20 from generate_series(250, 1, -1) id
      on conflict (sensor_id) do update set reading = excluded.reading
  - resume: A
