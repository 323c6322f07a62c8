-- A session with fewer `extra_float_digits` would have its floats recorded rounded.
ALTER FUNCTION rowhouse.record_change() SET extra_float_digits = 1;
