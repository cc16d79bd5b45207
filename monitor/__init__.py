"""A board seen from the host: the serial link and the web monitor."""
