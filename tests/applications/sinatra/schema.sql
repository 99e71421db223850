create table bookings (show int);
