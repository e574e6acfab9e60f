"""The machinery of a run: workers, installed plugins and the record of settings."""
