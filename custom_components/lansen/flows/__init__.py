"""The steps of the config flow, a file for each kind of entry."""
