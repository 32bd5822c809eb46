"""From the bytes of a file to its visits: text, then a table, then the meaning of its columns and cells."""
