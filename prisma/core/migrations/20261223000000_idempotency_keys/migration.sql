-- A row is written in its mutation's own transaction, so it exists if and only if the write does.
CREATE TABLE rowhouse.idempotency_key (
  -- A digest of the key and its caller.
  id bytea PRIMARY KEY,
  -- A digest of the key and of what the caller signed in with, keyed with the server's secret.
  sign_in bytea NOT NULL UNIQUE,
  -- The request's digest and the reply, encrypted. Null while the mutation runs.
  sealed bytea,
  expires_at timestamptz NOT NULL
);
CREATE INDEX idempotency_key_by_expiry ON rowhouse.idempotency_key (expires_at);
