"""All that touches the recorder. Without a recorder, or for an entity that it excludes, nothing happens."""
