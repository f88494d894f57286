"""The store of records: signed, hash-chained and only ever added to."""
